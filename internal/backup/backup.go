// Package backup owns the folder of scheduled backups, and the download of one.
package backup

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"time"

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
	if err := f.Store.Backup(ctx, path); err != nil {
		return fault.New(fault.Unavailable, "No backup could be taken: %v", err)
	}
	defer os.Remove(path)
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = io.Copy(out, file)
	return err
}
