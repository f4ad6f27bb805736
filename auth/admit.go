package auth

import (
	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/store"
)

// Usable reports why a license runs on no device at all, or nil.
func Usable(l store.License, now clock.Time) error {
	switch {
	case l.ID == 0:
		return ErrInvalidKey
	case l.Revoked():
		return ErrRevoked
	case l.ExpiresAt.Passed(now):
		return ErrExpired
	}
	return nil
}

func (a *attempt) usable() error {
	if a.license.UserBanned {
		return ErrUserBanned
	}
	return Usable(a.license.License, a.now)
}

// needsSlot reports whether the device must be bound before it may run. Through
// Aegis, a license that has no device yet may run without naming one.
func (a *attempt) needsSlot() bool {
	anonymous := a.HWID == "" && a.API == APIAegis && a.license.Devices == 0 && a.license.LeaseSeconds == 0
	return Locked(a.license.License, a.app.Settings) && !a.license.Bound && !anonymous
}

// fits reports why the license has no room for the device, or nil.
func (a *attempt) fits() error {
	switch {
	case a.needsTrial() && a.HWID == "":
		return ErrNoHWID
	case a.crowded:
		return ErrSlotsFull
	case !a.needsSlot():
	case a.HWID == "":
		return ErrNoHWID
	case a.license.Devices-len(a.lapsed) >= a.license.Slots:
		return ErrSlotsFull
	}
	return nil
}

// admit lets the attempt's device run its license and charges for it, or
// reports why not. A refusal binds nothing and costs nothing.
func (s *Service) admit(a *attempt, cost int64) error {
	if err := a.usable(); err != nil {
		return err
	}
	if !a.needsSlot() && !a.needsTrial() && a.license.ActivatedAt != 0 {
		if renewed, err := s.renewLease(a); err != nil {
			return err
		} else if renewed {
			return s.Meter.charge(a.app, cost, a.now)
		}
	}
	// Refuse here what can be refused without troubling the writer.
	if err := s.mayActivate(a, cost); err != nil {
		return err
	}
	return s.store.Write(func(tx *store.Tx) error { return s.activate(tx, a, cost) })
}

func (s *Service) mayActivate(a *attempt, cost int64) error {
	return fault.First(a.usable(), s.Meter.afford(a.app, cost, a.now), a.fits())
}

// activate is admit inside the writer, where no other request can take the
// last slot in between. Every client API binds devices here.
func (s *Service) activate(tx *store.Tx, a *attempt, cost int64) (err error) {
	if err = a.read(tx.Queries, a.license.FoldedKey); store.Missing(err) {
		return ErrUnknownApp
	} else if err != nil {
		return err
	}
	if err := s.mayActivate(a, cost); err != nil {
		return err
	}
	if err := s.Meter.chargeWith(tx, a.app, cost); err != nil {
		return err
	}
	switch err := startTerm(tx, &a.license.License); {
	case err != nil:
		return err
	case a.needsTrial():
		return a.startTrial(tx)
	case a.needsSlot():
		return a.bind(tx)
	case a.license.LeaseSeconds != 0:
		s.store.Telemetry.Saw(&a.license.License, a.HWID, tx.Now) // Before the next job can look.
		return a.evictLapsed(tx)
	}
	return nil
}

func (a *attempt) bind(tx *store.Tx) error {
	if err := a.evictLapsed(tx); err != nil {
		return err
	}
	a.license.Bound, a.detail = true, "New device bound"
	a.license.Devices++
	if err := tx.BindDevice(a.license.ID, a.HWID, tx.Now); err != nil || !a.app.wants[EventBound] {
		return err
	}
	return tx.Publish(a.event(EventBound))
}

// startTerm marks a license's first use, from which a duration counts.
func startTerm(tx *store.Tx, l *store.License) error {
	if l.ActivatedAt != 0 {
		return nil
	}
	l.ActivatedAt = tx.Now
	if l.DurationDays > 0 {
		l.ExpiresAt = TermEnd(*l)
	}
	return tx.ActivateLicense(*l)
}

// TermEnd returns the expiry of a license whose duration has begun.
func TermEnd(l store.License) clock.Time {
	return l.ActivatedAt + clock.Time(l.DurationDays*float64(clock.Day.Milliseconds()))
}

// admitted records a successful sign-in behind the reply.
func (s *Service) admitted(a *attempt) {
	s.store.Telemetry.Count(a.app.ID, store.Validations, a.now, 1)
	s.store.Telemetry.Saw(&a.license.License, a.HWID, a.now)
	if a.app.wants[EventValidated] {
		s.store.Telemetry.Publish(a.event(EventValidated))
	}
}
