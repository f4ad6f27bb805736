package store

import (
	"authforge/internal/clock"
	"authforge/internal/fault"
)

// Names in server_state.
const (
	stateServing    = "serving"
	stateBlindUntil = "sightings_lost_until"
)

// Saw notes that a device was admitted.
func (t *Telemetry) Saw(l *License, hwid string, at clock.Time) {
	key := sightingKey{l.ID, deviceHash(hwid), l.AppID}
	b := t.batch()
	defer t.mu.Unlock()
	if seen, ok := b.sightings[key]; ok || t.fits(len(b.sightings)) {
		b.sightings[key] = max(seen, at)
	} else {
		t.blindUntil = max(t.blindUntil, at)
	}
}

// LastSeen returns the latest moment at which a bound device can have been
// admitted, flushed or not. Where sightings were lost, it assumes one.
func (t *Telemetry) LastSeen(q Queries, l *License, hwid string) (clock.Time, error) {
	// Memory comes first: a sighting leaves it only once it is stored.
	key := sightingKey{l.ID, deviceHash(hwid), l.AppID}
	t.mu.Lock()
	recent := max(t.pending.sightings[key], t.writing.sightings[key], t.journaled.sightings[key], t.blindUntil)
	t.mu.Unlock()
	var stored clock.Time
	err := q.scan(`SELECT max(coalesce((SELECT at FROM sightings WHERE license_id = ?1 AND device = ?2), 0),
		coalesce((SELECT bound_at FROM devices WHERE license_id = ?1 AND device = ?2), 0))`, []any{l.ID, key.device}, &stored)
	return max(recent, stored), err
}

// startServing marks the file as in use. A mark that is still there means that
// the last server lost its last sightings, in a crash or because this is a copy.
func (t *Telemetry) startServing() {
	s := t.store
	if t.serving, t.blindUntil = true, s.time(stateBlindUntil); s.time(stateServing) != 0 {
		t.blindUntil = s.Now()
	}
	if err := t.journaled.replay(s.Queries); err != nil {
		s.log.Error("the last sightings are lost", "error", err)
	}
	// A full disk must not keep the server from starting; the first flush sets the mark then.
	_ = s.Write(t.markServing)
}

func (t *Telemetry) markServing(tx *Tx) error {
	t.mu.Lock()
	until := t.blindUntil
	t.mu.Unlock()
	if !t.serving || t.marked == until+1 {
		return nil
	}
	tx.OnCommit(func() { t.marked = until + 1 })
	return fault.First(tx.setTime(stateServing, tx.Now), tx.setTime(stateBlindUntil, until))
}

func (t *Telemetry) stopServing() error {
	if !t.serving {
		return nil
	}
	return t.store.Write(func(tx *Tx) error { return tx.DeleteState(stateServing) })
}
