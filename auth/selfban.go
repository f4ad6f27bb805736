package auth

import (
	"cmp"
	"strings"

	"authforge/internal/fault"
	"authforge/store"
)

// Ban is what a program that detects tampering asks for, or what was done.
type Ban struct {
	License, HWID, Address bool
}

// SelfBan bans a device that has no session. It cannot revoke: the key is
// unproven, and might be anybody's.
func (s *Service) SelfBan(req Request, creds Credentials, ask Ban) (done Ban, err error) {
	a := s.begin(ActionSelfBan, req, creds.LicenseKey)
	if err = s.vetBan(a, creds, ask); err == nil {
		done, err = s.ban(a, ask)
	}
	return done, s.finish(a, err)
}

func (s *Service) vetBan(a *attempt, creds Credentials, ask Ban) error {
	if _, err := s.authenticate(a, s.selfBanByIP, creds); err != nil {
		return err
	}
	if err := a.app.serves(a.API); err != nil {
		return err
	}
	if ask.License {
		return ErrRevokeNoSession
	}
	if err := s.selfBanByLicense.Allow(a.subject(), a.now); err != nil {
		return err
	}
	return fault.First(s.spendNonce(a, creds.Nonce), Usable(a.license.License, a.now))
}

// SelfBanSession bans the device of a session.
func (s *Service) SelfBanSession(req Request, sessionToken string, ask Ban) (done Ban, err error) {
	t := parseToken(sessionToken)
	a := s.begin(ActionSelfBan, req, t.Key)
	if _, err = s.throttle(a, s.selfBanByIP); err == nil {
		err = s.resume(a, t)
	}
	if err = fault.First(err, a.stillUsable()); err == nil && t.Bound && a.needsSlot() {
		err = ErrUnbound // A computer that was sold must not revoke its old owner's license.
	}
	if err == nil {
		done, err = s.ban(a, ask)
	}
	return done, s.finish(a, err)
}

// ban does as much as it can, and tells the activity log about the rest.
func (s *Service) ban(a *attempt, ask Ban) (done Ban, err error) {
	var report []string
	err = s.store.Write(func(tx *store.Tx) (err error) {
		blacklist := func(list store.List, what, value string) (bool, error) {
			err := s.AddToList(tx, a.actor(), a.app.App, list, value)
			if fault.Is(err, fault.BadRequest) {
				report = append(report, what+" not banned: the list is full")
				return false, nil
			}
			report = append(report, what+" banned")
			return true, err
		}
		if ask.HWID {
			if done.HWID, err = blacklist(store.HWIDBlacklist, "Device", a.HWID); err != nil {
				return err
			}
		}
		if ask.Address && a.Client.Proxy {
			report = append(report, "Address not banned: it is a proxy's")
		} else if ask.Address {
			if done.Address, err = blacklist(store.IPBlacklist, "Address", a.Client.Addr.String()); err != nil {
				return err
			}
		}
		if !ask.License {
			return nil
		}
		if a.license.TrialDays != 0 {
			report = append(report, "License not revoked: every trial shares it")
			return nil
		}
		l, err := tx.License(a.license.ID)
		if store.Missing(err) {
			return ErrDeleted
		} else if err != nil {
			return err
		}
		done.License, report = true, append(report, "License revoked")
		return Revoke(tx, a.actor(), &l, BySelfBan)
	})
	a.detail = cmp.Or(strings.Join(report, ". "), "Nothing was asked for")
	return done, err
}
