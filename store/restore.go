package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"authforge/internal/clock"
	"authforge/internal/disk"
)

// Restore puts a backup in the database's place. It returns the name under
// which the old database is kept, if there was one.
func Restore(ctx context.Context, backup, path string, now clock.Time) (aside string, err error) {
	if path, err = resolve(path); err != nil {
		return "", err
	}
	release, err := claim(path)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, release()) }()
	releaseImports, err := lock(path+".import", 0)
	if err != nil {
		return "", err
	}
	defer func() { err = errors.Join(err, releaseImports()) }()
	if err := Verify(ctx, backup); err != nil {
		return "", err
	}
	if backup, err = resolve(backup); err != nil {
		return "", err
	} else if backup == path {
		return "", errors.New("that file is the database itself; name a backup")
	}
	incoming := path + ".restoring"
	defer func() { _ = os.Remove(incoming) }()
	if err := snapshot(ctx, backup, incoming); err != nil {
		return "", err
	}
	if disk.MatchOwner(incoming, path) != nil {
		_ = disk.MatchOwner(incoming, filepath.Dir(path)) // Some file systems have no owners.
	}
	if aside, err = setAside(path, now); err != nil {
		return "", fmt.Errorf("cannot set the old database aside: %w", err)
	}
	return aside, disk.Rename(incoming, path)
}

// setAside gives the database a second name, and moves its WAL there. The first
// name stays, or a crash at this point would let a server start an empty one.
func setAside(path string, now clock.Time) (aside string, err error) {
	for ; aside == "" || exists(aside) || exists(aside+"-wal"); now += 1000 {
		aside = path + ".before-restore-" + Stamp(now)
	}
	if os.Link(path, aside) != nil {
		err = os.Rename(path, aside)
	}
	for _, suffix := range []string{"-wal", "-shm"} {
		if err == nil || errors.Is(err, fs.ErrNotExist) {
			err = os.Rename(path+suffix, aside+suffix)
		}
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	if !exists(aside) {
		aside = ""
	}
	return aside, err
}
