// Package auth owns the licensing rules: keys, devices, security lists,
// variables, sessions, metering and signing. It knows no HTTP; each wire
// format is a sub-package.
package auth

import (
	"net/netip"
	"time"

	"authforge/internal/config"
	"authforge/internal/ratelimit"
	"authforge/store"
)

const (
	nonceLifetime = 10 * time.Minute
	// refusalLines a minute are logged for one address. Past that, a flood
	// is only counted, so that it does not push real history out of the log.
	refusalLines = 600
)

// Service answers client programs.
type Service struct {
	Meter *Meter

	store       *store.Store
	apps        *appCache
	listEntries int

	overall           *ratelimit.Rate[struct{}]
	validateByIP      *ratelimit.Limiter[netip.Addr]
	validateByLicense *ratelimit.Limiter[subject]
	selfBanByIP       *ratelimit.Limiter[netip.Addr]
	selfBanByLicense  *ratelimit.Limiter[subject]
	refusalLog        *ratelimit.Limiter[netip.Addr]
	signInByIP        *ratelimit.Limiter[netip.Addr]
	// guesses counts wrong passwords by username, whether or not it exists.
	guesses *ratelimit.Limiter[subject]
	nonces  *ratelimit.Seen[subject]
}

// subject is what a limit or a nonce belongs to. Fields that do not matter
// stay empty.
type subject struct {
	appID            int64
	key, hwid, nonce string
}

// New returns the service.
func New(st *store.Store, limits config.Limits) *Service {
	return &Service{
		Meter:             newMeter(st),
		store:             st,
		apps:              newAppCache(st),
		listEntries:       limits.ListEntries,
		overall:           ratelimit.NewRate[struct{}](limits.AuthPerSecond),
		validateByIP:      ratelimit.New[netip.Addr](limits.ValidatePerIP, time.Minute),
		validateByLicense: ratelimit.New[subject](limits.ValidatePerLicense, time.Minute),
		selfBanByIP:       ratelimit.New[netip.Addr](limits.SelfBanPerIP, time.Minute),
		selfBanByLicense:  ratelimit.New[subject](limits.SelfBanPerLicense, time.Minute),
		refusalLog:        ratelimit.New[netip.Addr](refusalLines, time.Minute),
		signInByIP:        ratelimit.New[netip.Addr](limits.ClientAuthPerIP, time.Minute),
		guesses:           ratelimit.New[subject](limits.ClientAuthPerUser, time.Minute),
		nonces:            ratelimit.NewSeen[subject](nonceLifetime),
	}
}
