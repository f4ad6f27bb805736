package store

import (
	"hash/fnv"

	"authforge/internal/clock"
)

// Device is a HWID that holds one of a license's slots.
type Device struct {
	HWID       string     `json:"hwid"`
	BoundAt    clock.Time `json:"boundAt"`
	LastSeenAt clock.Time `json:"lastSeenAt"`
}

// deviceHash stands for a HWID in keys and indexes. It is part of the
// stored format. 47 bits are what SQLite keeps in six bytes.
func deviceHash(hwid string) int64 {
	hash := fnv.New64a()
	hash.Write([]byte(hwid))
	sum := hash.Sum64()
	return int64((sum ^ sum>>47) & (1<<47 - 1))
}

// Devices returns a license's devices in the order they were bound, with the
// last-seen times that have been flushed.
func (q Queries) Devices(licenseID int64) ([]Device, error) {
	return all[Device](q, `SELECT hwid, bound_at, coalesce(at, 0) AS last_seen_at FROM devices LEFT JOIN sightings USING (license_id, device)
		WHERE license_id = ? ORDER BY bound_at, hwid`, licenseID)
}

// BindDevice gives a device one of a license's slots.
func (tx *Tx) BindDevice(licenseID int64, hwid string, at clock.Time) error {
	return tx.exec(`INSERT INTO devices VALUES (?, ?, ?, ?)`, licenseID, deviceHash(hwid), hwid, at)
}

// UnbindDevice frees a device's slot, or returns ErrNotFound.
func (tx *Tx) UnbindDevice(licenseID int64, hwid string) error {
	return tx.execOne(`DELETE FROM devices WHERE license_id = ? AND hwid = ?`, licenseID, hwid)
}
