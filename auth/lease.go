package auth

import (
	"time"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/store"
)

// leaseFrom returns the end of a lease that was last renewed at a time.
func leaseFrom(renewed clock.Time, l *store.License) clock.Time {
	return renewed.Add(time.Duration(l.LeaseSeconds) * time.Second)
}

// leaseEnd returns from when a device's floating seat can go to another.
func leaseEnd(t *store.Telemetry, q store.Queries, l *store.License, hwid string) (clock.Time, error) {
	seen, err := t.LastSeen(q, l, hwid)
	return leaseFrom(seen, l), err
}

// findLapsed picks as many lapsed holders as must go to make room for the
// device. After the slots were lowered, a holder that has lapsed needs room too.
func (a *attempt) findLapsed(q store.Queries) error {
	excess := a.license.Devices - a.license.Slots
	if !a.license.Bound {
		excess++
	}
	if excess <= 0 {
		return nil
	}
	if a.license.Bound {
		if ends, err := leaseEnd(a.telemetry, q, &a.license.License, a.HWID); err != nil || ends > a.now {
			return err
		}
	}
	holders, err := q.Devices(a.license.ID)
	for i := 0; i < len(holders) && len(a.lapsed) < excess && err == nil; i++ {
		var ends clock.Time
		if ends, err = leaseEnd(a.telemetry, q, &a.license.License, holders[i].HWID); ends <= a.now && holders[i].HWID != a.HWID {
			a.lapsed = append(a.lapsed, holders[i].HWID)
		}
	}
	a.crowded = len(a.lapsed) < excess
	return err
}

// evictLapsed frees the seats that findLapsed picked.
func (a *attempt) evictLapsed(tx *store.Tx) (err error) {
	for _, hwid := range a.lapsed {
		a.license.Devices--
		err = fault.First(err, tx.UnbindDevice(a.license.ID, hwid))
	}
	a.lapsed = nil
	return err
}

// renewLease extends a holder's lease without the writer, if that is safe: the
// old lease must still run once the renewal is visible. Otherwise another device
// may be taking the seat at this moment, and only the writer can tell.
func (s *Service) renewLease(a *attempt) (renewed bool, err error) {
	if a.license.LeaseSeconds == 0 {
		return true, nil
	}
	ends, err := leaseEnd(s.store.Telemetry, s.store.Checks, &a.license.License, a.HWID)
	if err != nil || ends <= a.now {
		return false, err
	}
	s.store.Telemetry.Saw(&a.license.License, a.HWID, a.now)
	return ends > s.store.Now(), nil
}

// FreeSlots returns how many more devices a license with these could take now.
func (s *Service) FreeSlots(l store.License, devices []store.Device) (free int, err error) {
	free = l.Slots - len(devices)

	for i := 0; i < len(devices) && l.LeaseSeconds != 0 && err == nil; i++ {
		var ends clock.Time
		if ends, err = leaseEnd(s.store.Telemetry, s.store.Queries, &l, devices[i].HWID); ends <= s.store.Now() {
			free++
		}
	}
	return max(free, 0), err
}
