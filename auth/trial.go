package auth

import (
	"cmp"

	"authforge/internal/clock"
	"authforge/store"
)

// readTrial makes the shared license the device's own: its user, and its expiry.
func (a *attempt) readTrial(q store.Queries) error {
	trial, err := q.Trial(a.license.ID, a.HWID)
	if a.trialStart, a.license.UserID, a.license.UserBanned = trial.StartedAt, trial.UserID, trial.UserBanned; a.trialStart != 0 {
		a.endTrial()
	}
	return err
}

// endTrial gives the attempt's license the expiry of the device's trial.
func (a *attempt) endTrial() {
	a.license.ExpiresAt = earlier(a.license.ExpiresAt, a.trialStart.AddDays(a.license.TrialDays))
}

// earlier returns the earlier of two expiries, where 0 is never.
func earlier(a, b clock.Time) clock.Time { return min(cmp.Or(a, b), cmp.Or(b, a)) }

func (a *attempt) needsTrial() bool { return a.license.TrialDays != 0 && a.trialStart == 0 }

func (a *attempt) startTrial(tx *store.Tx) error {
	a.trialStart, a.detail = tx.Now, "Trial started"
	a.endTrial()
	return tx.StartTrial(a.license.ID, a.HWID)
}
