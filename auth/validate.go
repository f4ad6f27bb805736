package auth

import (
	"cmp"
	"net/netip"

	"authforge/internal/clock"
	"authforge/internal/ratelimit"
	"authforge/internal/secret"
	"authforge/internal/text"
	"authforge/store"
)

// Credentials prove a request that has no session.
type Credentials struct {
	AppSecret  string
	LicenseKey string
	Nonce      string
}

// Grant is a permission to run, for a front to sign.
type Grant struct {
	App     *App
	License store.Standing
	Token   string
	Issued  clock.Time
	// Expires is the end of the session, a whole second.
	Expires clock.Time
	// Remaining is how many more validations the rate limits allow.
	Remaining int
}

// Validate signs a device in with a license key. ttl is the session lifetime
// that it asks for, in seconds.
func (s *Service) Validate(req Request, creds Credentials, ttl float64) (Grant, error) {
	a := s.begin(ActionValidate, req, creds.LicenseKey)
	remaining, err := s.vet(a, creds)
	if err == nil {
		err = s.admit(a, 1)
	}
	if s.finish(a, err) != nil {
		return Grant{}, err
	}
	s.admitted(a)
	grant := a.grant(clampTTL(ttl))
	grant.Remaining = remaining
	return grant, nil
}

// vet makes the checks that come before the license's own, in the protocol's
// order, and returns what is left of the rate limits.
func (s *Service) vet(a *attempt, creds Credentials) (remaining int, err error) {
	byIP, err := s.authenticate(a, s.validateByIP, creds)
	if err != nil {
		return 0, err
	}
	if err := a.screen(); err != nil {
		return 0, err
	}
	byLicense, err := s.validateByLicense.Take(a.subject(), a.now)
	if err != nil {
		return 0, err
	}
	return min(byIP, byLicense), s.spendNonce(a, creds.Nonce)
}

// authenticate applies the limits that need no app, then finds the app and
// checks its secret.
func (s *Service) authenticate(a *attempt, byIP *addressLimiter, creds Credentials) (remaining int, err error) {
	if remaining, err = s.throttle(a, byIP); err != nil {
		return 0, err
	}
	if err := s.look(a); err != nil {
		return 0, err
	}
	if !secret.Matches(text.Trim(creds.AppSecret), a.app.SecretHash) {
		return 0, ErrWrongSecret
	}
	return remaining, nil
}

type addressLimiter = ratelimit.Limiter[netip.Addr]

func (s *Service) throttle(a *attempt, byIP *addressLimiter) (remaining int, err error) {
	if remaining, err = byIP.Take(a.Client.Network(), a.now); err != nil {
		return 0, err
	}
	return remaining, s.overall.Allow(struct{}{}, a.now)
}

// spendNonce refuses a repeat. Nonces of different machines may collide, so
// the license and the device are part of it.
func (s *Service) spendNonce(a *attempt, nonce string) error {
	if !s.nonces.Add(subject{a.app.ID, a.license.FoldedKey, a.HWID, nonce}, a.now) {
		return ErrReplay
	}
	return nil
}

func (a *attempt) grant(ttl int64) Grant {
	life := min(ttl, cmp.Or(int64(a.license.LeaseSeconds), ttl))
	session := claims{Expires: a.now.Unix() + life, TTL: ttl, Key: a.license.Key, HWID: a.HWID, Bound: a.license.Bound}
	return Grant{App: a.app, License: a.license, Token: session.seal(a.app.TokenKey), Issued: a.now, Expires: clock.Unix(session.Expires)}
}
