// Package store owns the SQLite file and all SQL: the schema and its
// migrations, the single writer, the read pools and the typed queries.
package store

import (
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"github.com/jmoiron/sqlx"
	_ "modernc.org/sqlite" // The driver.

	"authforge/internal/clock"
)

// Options says how to open a database.
type Options struct {
	Path  string
	Clock clock.Clock
	Log   *slog.Logger
	// Serve claims the file for this process's server. Commands may still
	// open it, but no second server.
	Serve bool
	// Replicated leaves checkpoints to Litestream.
	Replicated bool
	// BackupDir takes the snapshot before an upgrade.
	BackupDir string
}

// Store is an open database. Its Queries read committed data; Write changes it.
type Store struct {
	Queries
	// Checks reads through connections of its own, so that no slow search or
	// report makes a license check wait.
	Checks    Queries
	Telemetry *Telemetry
	Now       clock.Clock

	path    string
	log     *slog.Logger
	writer  *writer
	closers []func() error
}

// Open opens the database, creating and migrating it if need be. A file that
// is not ours, is damaged or is from a newer version is refused untouched.
func Open(opts Options) (_ *Store, err error) {
	s := &Store{Now: opts.Clock, log: opts.Log}
	if s.path, err = resolve(opts.Path); err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			_ = s.Close()
		}
	}()
	if opts.Serve {
		release, err := claim(s.path)
		if err != nil {
			return nil, err
		}
		s.onClose(release)
	}
	if err := prepare(s.path, opts); err != nil {
		return nil, err
	}
	if s.writer, err = startWriter(s.path, opts); err != nil {
		return nil, err
	}
	s.onClose(s.writer.disconnect)
	if s.Queries, err = s.openReaders(); err != nil {
		return nil, err
	}
	if s.Checks, err = s.openChecker(); err != nil {
		return nil, err
	}
	s.onClose(s.writer.stop)
	s.Telemetry = startTelemetry(s, opts.Serve)
	s.onClose(s.Telemetry.stop)
	return s, nil
}

// Path returns the database file's absolute path.
func (s *Store) Path() string { return s.path }

// Close flushes telemetry, finishes queued writes and folds the WAL into the
// file, which is then complete by itself.
func (s *Store) Close() error {
	var errs []error
	for len(s.closers) > 0 {
		last := len(s.closers) - 1
		errs = append(errs, s.closers[last]())
		s.closers = s.closers[:last]
	}
	return errors.Join(errs...)
}

func (s *Store) onClose(closer func() error) { s.closers = append(s.closers, closer) }

func (s *Store) openReaders() (Queries, error) {
	const size = 4
	db, err := connect(s.path, "mode=ro", "_pragma=cache_size(-2000)")
	if err != nil {
		return Queries{}, err
	}
	db.SetMaxOpenConns(size)
	db.SetMaxIdleConns(size)
	s.onClose(db.Close)
	return Queries{&statements{source: db}}, nil
}

func connect(path string, params ...string) (*sqlx.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	// A Windows path needs a slash before its drive letter.
	file := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(path), "/")}
	file.RawQuery = strings.Join(append(params, "_pragma=busy_timeout(10000)"), "&")
	db, err := sqlx.Open("sqlite", file.String())
	if err != nil {
		return nil, err
	}
	db.Mapper = columnNames
	return db, nil
}

// resolve returns one name for all spellings of a path, so that they share
// their lock files.
func resolve(path string) (string, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if target, err := filepath.EvalSymlinks(path); err == nil {
		return target, nil
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return "", fmt.Errorf("cannot make the database's folder: %w", err)
	}
	return path, nil
}
