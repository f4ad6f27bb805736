package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"authforge/internal/clock"
	"authforge/internal/disk"
)

const (
	stateLastBackup = "last_backup"
	// PartialSuffix ends the name of a backup that is still being written.
	PartialSuffix = ".partial"
	// spareBytes must stay free after a backup, so that it never fills the disk.
	spareBytes = 16 << 20
)

// Stamp spells a time for a file's name, in an order that sorts.
func Stamp(t clock.Time) string { return t.Std().Format("20060102-150405") }

// Verify reports why a file is not a whole database that this build can open,
// or nil. It changes nothing.
func Verify(ctx context.Context, path string) error {
	if _, err := os.Stat(path); err != nil {
		return fmt.Errorf("cannot read the database: %w", err)
	}
	if version, err := inspect(path); err != nil {
		return err
	} else if version == 0 {
		return fmt.Errorf("%s is empty; choose another file", path)
	}
	db, err := connect(path, untouched(path))
	if err != nil {
		return err
	}
	defer db.Close()
	var verdict string
	if err := db.GetContext(ctx, &verdict, `PRAGMA integrity_check(1)`); err != nil {
		verdict = err.Error()
	}
	if verdict != "ok" && ctx.Err() == nil {
		return fmt.Errorf("%s is damaged (%s); restore a backup that is whole", path, verdict)
	}
	return ctx.Err()
}

// snapshot copies a database as of one moment, and gives the copy its name only
// once it is verified and on disk.
func snapshot(ctx context.Context, source, target string) error {
	folder := filepath.Dir(target)
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return fmt.Errorf("cannot make the backup's folder: %w", err)
	}
	if free, err := disk.FreeBytes(folder); err == nil && int64(free) < fileSize(source)+spareBytes {
		return fmt.Errorf("%s has %d MB free, too little for a copy of the database; make room", folder, free>>20)
	}
	partial, err := os.CreateTemp(folder, filepath.Base(target)+".*"+PartialSuffix)
	if err != nil {
		return fmt.Errorf("cannot write the backup: %w", err)
	}
	defer func() { _, _ = partial.Close(), os.Remove(partial.Name()) }()
	db, err := connect(source, untouched(source))
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, `VACUUM INTO ?`, partial.Name())
	if err = errors.Join(err, db.Close(), partial.Sync(), partial.Close()); err != nil {
		return fmt.Errorf("cannot copy %s: %w", source, err)
	}
	if err := Verify(ctx, partial.Name()); err != nil {
		return fmt.Errorf("the copy does not verify, so run `authforge doctor`: %w", err)
	}
	return disk.Rename(partial.Name(), target)
}

// Backup writes a verified copy, under any load. It replaces an earlier backup,
// but no other file.
func (s *Store) Backup(ctx context.Context, target string) error {
	err := s.Copy(ctx, target)
	if err == nil {
		s.NoteBackup()
	}
	return err
}

// NoteBackup records that a copy is kept. It stands even if the database has no room for the note.
func (s *Store) NoteBackup() {
	_ = s.Write(func(tx *Tx) error { return tx.setTime(stateLastBackup, tx.Now) })
}

// Copy is Backup for a file that does not count as one yet.
func (s *Store) Copy(ctx context.Context, target string) error {
	target, err := resolve(target)
	if err != nil {
		return err
	}
	if suffix, beside := strings.CutPrefix(target, s.path); beside && slices.Contains(ownSuffixes, suffix) {
		return fmt.Errorf("%s is in use; choose another name", target)
	}
	if !replaceable(target) {
		return fmt.Errorf("%s exists and is not a backup; choose another name", target)
	}
	// This read opens the WAL, which tells snapshot that the file can change.
	if err := s.Readable(); err != nil {
		return err
	}
	return snapshot(ctx, s.path, target)
}

// ownSuffixes name the database's own files.
var ownSuffixes = []string{"", "-wal", "-shm", "-journal", ".lock", ".migrate", ".import"}

// replaceable reports whether a path is free, an empty file or an earlier
// backup. A database that has been served is in WAL mode, and a backup is not.
func replaceable(path string) bool {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || info.Size() == 0 {
		return err != nil || info.Mode().IsRegular()
	}
	if _, err := inspect(path); err != nil {
		return false
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	const modeOffset, rollbackMode = 18, 1
	var mode [1]byte
	_, err = file.ReadAt(mode[:], modeOffset)
	return err == nil && mode[0] == rollbackMode
}

// LastBackup returns when the latest backup was taken, or 0.
func (q Queries) LastBackup() clock.Time { return q.time(stateLastBackup) }
