package store

import (
	"path/filepath"

	"authforge/internal/disk"
	"authforge/internal/fault"
)

// minFreeBytes is the room below which a transaction may no longer fit.
const minFreeBytes = 1 << 20

// Readable reports why licenses cannot be checked, or nil.
func (s *Store) Readable() error {
	_, err := one[bool](s.Checks, `SELECT EXISTS (SELECT 1 FROM licenses)`)
	return err
}

// Writable reports why the database takes no writes, or nil. A healthy one is
// not written to, so that probes leave a quiet file quiet.
func (s *Store) Writable() error {
	if free, err := disk.FreeBytes(filepath.Dir(s.path)); err == nil && free < minFreeBytes {
		return fault.New(fault.Unavailable, "The database's disk is full")
	}
	return s.Write(func(tx *Tx) error {
		if !s.writer.failing.Load() {
			return nil
		}
		return tx.exec(`REPLACE INTO server_state VALUES ('probe', randomblob(65536))`)
	})
}
