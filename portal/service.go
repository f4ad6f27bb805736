// Package portal owns what a customer can do for themselves: sign in with a
// mailed code, see their license, and move it to another device.
package portal

import (
	"net/netip"
	"time"

	"authforge/auth"
	"authforge/internal/config"
	"authforge/internal/fault"
	"authforge/internal/peer"
	"authforge/internal/ratelimit"
	"authforge/store"
)

// Refusals.
var (
	ErrSignedOut = fault.New("session_expired", "Sign in to the portal again")
	errWrongCode = &fault.Error{Code: "invalid_code", Field: "code", Message: "code is wrong or has expired"}
)

// Service answers customers.
type Service struct {
	auth  *auth.Service
	store *store.Store
	// url is the portal's own address, for mail.
	url string

	byAddress *ratelimit.Limiter[netip.Addr]
	// bySubject counts what was typed, whether or not it exists, so that a
	// refusal tells nothing. It includes the email, so that knowing a key is
	// not enough to use up its owner's codes.
	bySubject *ratelimit.Limiter[[2]string]
}

// New returns the service.
func New(st *store.Store, licensing *auth.Service, cfg config.Config) *Service {
	return &Service{
		store: st, auth: licensing, url: cfg.PublicURL() + "/portal",
		byAddress: ratelimit.New[netip.Addr](cfg.Limits.PortalPerIP, time.Minute),
		bySubject: ratelimit.New[[2]string](cfg.Limits.PortalPerLicense, time.Hour),
	}
}

func (s *Service) throttle(client peer.Client, foldedKey, email string) error {
	now := s.store.Now()
	if err := s.byAddress.Allow(client.Network(), now); err != nil {
		return err
	}
	return s.bySubject.Allow([2]string{foldedKey, email}, now)
}
