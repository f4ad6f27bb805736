package store

import "authforge/internal/clock"

// TrialStart returns when a device began a trial, or 0.
func (q Queries) TrialStart(licenseID int64, hwid string) (at clock.Time, err error) {
	err = q.scan(`SELECT coalesce(max(started_at), 0) FROM trials WHERE license_id = ? AND hwid = ?`, []any{licenseID, hwid}, &at)
	return at, err
}

// StartTrial begins a device's trial now.
func (tx *Tx) StartTrial(licenseID int64, hwid string) error {
	return tx.exec(`INSERT INTO trials VALUES (?, ?, ?)`, licenseID, hwid, tx.Now)
}

// TrialCounts counts the devices that began a trial, and those of them that
// now hold a slot of another of the app's licenses.
type TrialCounts struct{ Started, Converted int }

// TrialCounts returns the counts of a trial key.
func (q Queries) TrialCounts(l License) (TrialCounts, error) {
	return one[TrialCounts](q, `SELECT count(*) AS started, count(*) FILTER (WHERE EXISTS (
		SELECT 1 FROM devices d CROSS JOIN licenses l ON l.id = d.license_id WHERE d.hwid = t.hwid AND l.app_id = ?2 AND l.trial_days = 0
	)) AS converted FROM trials t WHERE license_id = ?1`, l.ID, l.AppID)
}
