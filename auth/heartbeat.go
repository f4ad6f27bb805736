package auth

import (
	"authforge/internal/fault"
	"authforge/store"
)

// heartbeatsPerCredit is how many heartbeats of a license cost one credit.
const heartbeatsPerCredit = 10

// Heartbeat renews a session. No rate limit or nonce refuses it, because most
// SDKs end the customer's program on the first failure.
func (s *Service) Heartbeat(req Request, sessionToken string) (Grant, error) {
	t := parseToken(sessionToken)
	a := s.begin(ActionHeartbeat, req, t.Key)
	_ = s.overall.Allow(struct{}{}, a.now)
	err := s.resume(a, t)
	if err == nil {
		err = s.keepRunning(a, t.Bound)
	}
	if s.finish(a, err) != nil {
		return Grant{}, err
	}
	return a.grant(t.TTL), nil
}

// resume checks that a token is the app's, alive and this device's.
func (s *Service) resume(a *attempt, t token) error {
	err := s.look(a)
	switch {
	case err == ErrUnknownApp:
		return ErrSessionExpired
	case err != nil:
		return err
	case !t.genuine(a.app.TokenKey):
		// Its claims are anybody's, so the log must not pin it on their license.
		a.key, a.license = "", store.Standing{}
		return ErrSessionExpired
	// A floating seat's session ends with its lease, so that no program runs on
	// by itself. One that asks is told whether it still has the seat.
	case t.expired(a.now) && (a.license.LeaseSeconds == 0 || t.Expires+t.TTL <= a.now.Unix()):
		return ErrSessionExpired
	case t.HWID != a.HWID:
		return ErrOtherDevice
	}
	return a.app.serves(a.API)
}

// stillUsable is usable for a license that existed when the session began.
func (a *attempt) stillUsable() error {
	if a.license.ID == 0 {
		return ErrDeleted
	}
	return a.usable()
}

// keepRunning reports why a device that was admitted must now stop, or counts
// its heartbeat. wasBound tells whether it held a slot then.
func (s *Service) keepRunning(a *attempt, wasBound bool) error {
	if err := fault.First(a.stillUsable(), a.screen()); err != nil {
		return err
	}
	if a.needsSlot() && wasBound {
		return ErrUnbound
	}
	// If locking was turned on under a running program, it gets a slot if one is free.
	if a.needsSlot() || a.needsTrial() || a.license.LeaseSeconds != 0 {
		if err := s.admit(a, 0); err != nil {
			return err
		}
	}
	if err := s.countHeartbeat(a); err != nil {
		return err
	}
	s.store.Telemetry.Saw(&a.license.License, a.HWID, a.now)
	return nil
}

func (s *Service) countHeartbeat(a *attempt) error {
	err := s.store.Telemetry.Heartbeat(&a.license, a.flushes, func(nth int64) error {
		if nth%heartbeatsPerCredit != 0 {
			return nil
		}
		return s.Meter.charge(a.app, 1, a.now)
	})
	if err == nil {
		s.store.Telemetry.Count(a.app.ID, store.Heartbeats, a.now, 1)
	}
	return err
}
