package auth

import (
	"cmp"

	"authforge/internal/clock"
	"authforge/store"
)

func (a *attempt) readTrial(q store.Queries) (err error) {
	if a.trialStart, err = q.TrialStart(a.license.ID, a.HWID); a.trialStart != 0 {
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
