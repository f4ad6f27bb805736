// Package backup owns the folder of scheduled backups, and the download of one.
package backup

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/robfig/cron/v3"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/secret"
	"authforge/store"
)

// Folder keeps a database's latest backups.
type Folder struct {
	Store *store.Store
	Path  string
	Keep  int
	// Schedule is a cron expression, or "" for none.
	Schedule string
}

// Overdue reports whether so many scheduled backups were missed since the last
// one, or since the operator's account was made. Without a schedule, a day counts as one.
func (f Folder) Overdue(missed int) bool {
	due := f.Store.LastBackup()
	if operator, err := f.Store.Operator(); due == 0 && err == nil {
		due = operator.CreatedAt
	}
	schedule, err := cron.ParseStandard(cmp.Or(f.Schedule, "@every 24h"))
	for i := 0; i < missed && due != 0 && err == nil; i++ {
		due = clock.At(schedule.Next(due.Std()))
	}
	return due.Passed(f.Store.Now())
}

func (f Folder) prefix() string {
	return strings.TrimSuffix(filepath.Base(f.Store.Path()), ".db") + "-"
}

// Name is the name of a backup that is taken now.
func (f Folder) Name() string { return f.prefix() + store.Stamp(f.Store.Now()) + ".db" }

// Add takes a backup, and only then removes the oldest ones.
func (f Folder) Add(ctx context.Context) (path string, err error) {
	path = filepath.Join(f.Path, f.Name())
	if err := f.Store.Backup(ctx, path); err != nil {
		return "", err
	}
	entries, err := os.ReadDir(f.Path)
	scheduled := regexp.MustCompile(`^` + regexp.QuoteMeta(f.prefix()) + `\d{8}-\d{6}\.db$`)
	var older []string
	for _, entry := range entries {
		name := filepath.Join(f.Path, entry.Name())
		if scheduled.MatchString(entry.Name()) && name != path {
			older = append(older, name)
		} else if f.abandoned(entry) {
			err = errors.Join(err, os.Remove(name))
		}
	}
	for _, name := range older[:max(0, len(older)+1-f.Keep)] {
		err = errors.Join(err, os.Remove(name))
	}
	return path, err
}

// abandoned reports what a killed backup left. File times are the system's.
func (f Folder) abandoned(entry os.DirEntry) bool {
	info, err := entry.Info()
	return err == nil && strings.HasPrefix(entry.Name(), f.prefix()) && strings.Contains(entry.Name(), store.PartialSuffix) && time.Since(info.ModTime()) > clock.Day
}

// Stream takes a backup and writes it to out, keeping no copy.
func (f Folder) Stream(ctx context.Context, out io.Writer) error {
	path := filepath.Join(f.Path, secret.ID(f.prefix())+store.PartialSuffix)
	if err := f.Store.Copy(ctx, path); err != nil {
		return fault.New(fault.Unavailable, "No backup could be taken: %v", err)
	}
	defer func() { _ = os.Remove(path) }()
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err = io.Copy(out, file); err == nil {
		f.Store.NoteBackup()
	}
	return err
}
