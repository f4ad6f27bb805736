package auth

import (
	"cmp"
	"crypto/hmac"
	"encoding/hex"
	"strconv"
	"strings"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/secret"
	"authforge/store"
)

// Nonce returns what the session's next heartbeat must send.
func (v Visit) Nonce() string { return sessionNonce(v.App, v.Session.PublicID, v.Session.Beats) }

// sessionNonce is derived from the count of heartbeats instead of stored, so a
// heartbeat need not wait for the disk. Only the server can make one, so a
// genuine nonce past the stored count is from the moments that a crash lost.
func sessionNonce(app *App, sessionID string, beats int64) string {
	count := strconv.FormatInt(beats, 10)
	return count + "." + hex.EncodeToString(secret.MAC(app.AtlasSeed, []byte("nonce "+sessionID+" "+count))[:16])
}

// withSession runs use on a live session of the attempt's app, from the session's device.
func (s *Service) withSession(a *attempt, token string, use func(*store.Session) error) error {
	if err := s.look(a); err != nil {
		return err
	}
	err := s.store.Telemetry.WithSession(secret.Hash(token), func(session *store.Session) error {
		if session.AppID != a.app.ID || session.API != a.API || session.Expires().Passed(a.now) {
			return ErrSessionExpired
		}
		if a.HWID != "" && session.HWID != "" && a.HWID != session.HWID {
			return ErrOtherDevice
		}
		a.HWID = cmp.Or(a.HWID, session.HWID)
		if err := a.read(s.store.Checks, cmp.Or(a.license.FoldedKey, session.FoldedKey)); err != nil {
			return err
		}
		return use(session)
	})
	if store.Missing(err) {
		return fault.First(a.app.serves(a.API), ErrSessionExpired)
	}
	return err
}

// Beat keeps a session alive. nonce is nil for an API that has none.
func (s *Service) Beat(req Request, token string, nonce *string) (v Visit, err error) {
	a := s.begin(ActionHeartbeat, req, "")
	err = s.withSession(a, token, func(session *store.Session) (err error) {
		beats := session.Beats
		if nonce != nil {
			count, _, _ := strings.Cut(*nonce, ".")
			beats, _ = strconv.ParseInt(count, 10, 64) // What is no number matches no nonce.
			if beats < session.Beats || !hmac.Equal([]byte(*nonce), []byte(sessionNonce(a.app, session.PublicID, beats))) {
				return ErrWrongNonce
			}
		}
		if err := s.keepUserRunning(a, session); err != nil {
			return err
		}
		held, err := s.holdSeats(a, session.UserID)
		if err != nil {
			return err
		}
		session.Beats, session.LastAt = beats+1, a.now
		v.Session = *session
		v.Subscriptions, err = subscriptionsOf(s.store.Checks, held)
		return err
	})
	return s.conclude(a, v, err)
}

// keepUserRunning lets a session go on under another of its user's licenses
// when the one that it began with has ended.
func (s *Service) keepUserRunning(a *attempt, session *store.Session) error {
	runs := func(h *attempt) error {
		if h.needsSlot() {
			return fault.First(h.stillUsable(), ErrUnbound)
		}
		return h.stillUsable()
	}
	if first := *a; runs(a) != nil && s.chooseLicense(a, session.UserID, runs) != nil {
		*a = first
	}
	return s.keepRunning(a, session.Bound)
}

// Redeem adds a key's license to the user of a session.
func (s *Service) Redeem(req Request, token, key string) (v Visit, err error) {
	a := s.begin(ActionRedeem, req, key)
	if _, err = s.throttle(a, s.signInByIP); err == nil {
		err = s.withSession(a, token, func(session *store.Session) error {
			v.Session = *session
			return fault.First(a.screen(), a.usable(), a.unclaimed())
		})
	}
	if err != nil {
		return s.conclude(a, v, err)
	}
	err = s.store.Write(func(tx *store.Tx) (err error) {
		if v.User, err = tx.User(v.Session.UserID); err == nil {
			err = tx.SetSessionDevice(v.Session.ID, a.HWID)
		}
		switch {
		case store.Missing(err):
			return ErrSessionExpired
		case v.User.Banned:
			return ErrUserBanned
		}
		if err := fault.First(err, s.activate(tx, a, 0)); err != nil {
			return err
		}
		if err := claim(tx, a, v.User.ID); err != nil {
			return err
		}
		v.Subscriptions, err = subscriptions(tx.Queries, a, v.User.ID)
		return err
	})
	return s.conclude(a, v, err)
}

// LogOut ends a session.
func (s *Service) LogOut(req Request, token string) (v Visit, err error) {
	a := s.begin(ActionLogout, req, "")
	if err = s.withSession(a, token, func(session *store.Session) error { v.Session = *session; return nil }); err == nil {
		err = s.store.Write(func(tx *store.Tx) error { return tx.DeleteSession(a.app.ID, v.Session.PublicID) })
	}
	if store.Missing(err) {
		err = ErrSessionExpired
	}
	return s.conclude(a, v, err)
}

// Expires returns when the program must have asked again: at the end of its
// session, or of its floating seat's lease.
func (v Visit) Expires() clock.Time {
	if v.License.LeaseSeconds != 0 {
		return min(v.Session.Expires(), leaseFrom(v.Session.LastAt, &v.License.License))
	}
	return v.Session.Expires()
}
