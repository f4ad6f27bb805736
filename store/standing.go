package store

import "database/sql"

// Standing is a license as one device meets it. ID is 0 if the app has no such
// license. Only the fields that a check or its reply needs are filled.
type Standing struct {
	License
	// AppRevision is the app's at the moment the license was read.
	AppRevision int64
	// Bound tells whether the device is one of the license's Devices.
	Bound      bool
	Devices    int
	UserBanned bool
	// Heartbeats is the flushed count, if it was asked for.
	Heartbeats sql.NullInt64
}

// Asker is who wants to know a license's standing.
type Asker struct {
	AccountID, AppID int64
	HWID             string
	// Beating asks for the count of heartbeats too.
	Beating bool
}

// Standing reads, in one statement, all that a license check needs beyond the
// cached app. It returns ErrNotFound if the app is gone.
func (q Queries) Standing(who Asker, foldedKey string) (Standing, error) {
	return q.standing(standingOf+`INDEXED BY licenses_by_key WHERE folded_key = ?3 AND account_id = ?2 AND app_id = ?1`, who, foldedKey, foldedKey)
}

// StandingAgain is Standing for a license that was found before, which spares the key's index.
func (q Queries) StandingAgain(who Asker, l *License) (Standing, error) {
	return q.standing(standingOf+`WHERE l.id = ?3 AND account_id = ?2 AND app_id = ?1`, who, l.ID, l.FoldedKey)
}

const standingOf = `SELECT (SELECT revision FROM apps WHERE id = ?1) AS revision, id, key, revoked_at, expires_at, duration_days, activated_at,
		slots, hwid_lock, label, variables, product_id, user_id, redeemed_at, lease_seconds, trial_days,
		CASE user_id WHEN 0 THEN 0 ELSE (SELECT banned FROM users WHERE id = user_id) END AS banned,
		(SELECT coalesce(sum(2 + (hwid = ?4)), 0) FROM devices WHERE license_id = l.id) AS devices,
		CASE WHEN ?5 THEN coalesce((SELECT count FROM heartbeat_counts WHERE license_id = l.id), 0) END AS beats
	FROM licenses l `

func (q Queries) standing(query string, who Asker, by any, foldedKey string) (Standing, error) {

	s := Standing{License: License{AccountID: who.AccountID, AppID: who.AppID, FoldedKey: foldedKey}}
	var devices int // Twice their number, and 1 more if this is one: a second subquery costs more.
	err := q.scan(query, []any{who.AppID, who.AccountID, by, who.HWID, who.Beating},
		&s.AppRevision, &s.ID, &s.Key, &s.RevokedAt, &s.ExpiresAt, &s.DurationDays, &s.ActivatedAt,
		&s.Slots, &s.HWIDLock, &s.Label, &s.Variables, &s.ProductID, &s.UserID, &s.RedeemedAt, &s.LeaseSeconds, &s.TrialDays, &s.UserBanned,
		&devices, &s.Heartbeats)
	s.Devices, s.Bound = devices/2, devices%2 == 1
	if Missing(err) {
		s.AppRevision, err = q.AppRevision(who.AppID)
	}
	return s, err
}

// AppRevision returns the number that rises with each change to an app.
func (q Queries) AppRevision(appID int64) (revision int64, err error) {
	err = q.scan(`SELECT revision FROM apps WHERE id = ?`, []any{appID}, &revision)
	return revision, err
}

// Heartbeats returns a license's flushed count of heartbeats.
func (q Queries) Heartbeats(licenseID int64) (count int64, err error) {
	err = q.scan(`SELECT coalesce(max(count), 0) FROM heartbeat_counts WHERE license_id = ?`, []any{licenseID}, &count)
	return count, err
}
