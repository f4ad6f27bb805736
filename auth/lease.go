package auth

import (
	"time"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/store"
)

// leaseEnd returns from when a device's floating seat can go to another.
func (a *attempt) leaseEnd(q store.Queries, hwid string) (clock.Time, error) {
	seen, err := a.telemetry.LastSeen(q, &a.license.License, hwid)
	return seen.Add(time.Duration(a.license.LeaseSeconds) * time.Second), err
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
	if ends, err := a.leaseEnd(q, a.HWID); err != nil || a.license.Bound && ends > a.now {
		return err
	}
	holders, err := q.Devices(a.license.ID)
	for i := 0; i < len(holders) && len(a.lapsed) < excess && err == nil; i++ {
		var ends clock.Time
		if ends, err = a.leaseEnd(q, holders[i].HWID); ends <= a.now && holders[i].HWID != a.HWID {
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
	ends, err := a.leaseEnd(s.store.Checks, a.HWID)
	if err != nil || ends <= a.now {
		return false, err
	}
	s.store.Telemetry.Saw(&a.license.License, a.HWID, a.now)
	return ends > s.store.Now(), nil
}

// FreeSlots returns how many more devices a license with these could take now.
func (s *Service) FreeSlots(l store.License, devices []store.Device) (free int, err error) {
	free = l.Slots - len(devices)
	a := attempt{license: store.Standing{License: l}, telemetry: s.store.Telemetry}
	for i := 0; i < len(devices) && l.LeaseSeconds != 0 && err == nil; i++ {
		var ends clock.Time
		if ends, err = a.leaseEnd(s.store.Queries, devices[i].HWID); ends <= s.store.Now() {
			free++
		}
	}
	return max(free, 0), err
}
