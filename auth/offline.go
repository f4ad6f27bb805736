package auth

import (
	"slices"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/peer"
	"authforge/store"
)

// offlineCost is the credits that a self-service file costs.
const offlineCost = 2

const eventOfflineFile = "license.offline_file"

// MintFile makes a developer's file for hwids, or for any device if there are
// none. It takes no slot and no credit, but starts a term that counts from first use.
func (s *Service) MintFile(by Actor, row store.App, l store.License, hwids []string, expires clock.Time) (LicenseFile, error) {
	now := s.store.Now()
	switch err := Usable(l, now); {
	case err != nil:
		return LicenseFile{}, fault.New(fault.Conflict, "%v", err)
	case expires.Passed(now):
		return LicenseFile{}, fault.Invalid("expiresAt", "must be in the future")
	case expires == 0 && l.LeaseSeconds+l.TrialDays != 0:
		return LicenseFile{}, fault.Invalid("expiresAt", "is required for a floating or trial license, since a file cannot be recalled")
	}
	app, err := loadApp(s.store.Queries, row)
	if err == nil && l.ActivatedAt == 0 {
		err = s.store.Write(func(tx *store.Tx) (err error) {
			if l, err = tx.License(l.ID); err != nil {
				return err
			}
			return startTerm(tx, &l)
		})
	}
	if err != nil {
		return LicenseFile{}, err
	}
	f, err := signFile(app, l, hwids, expires, now)
	if err == nil {
		err = s.store.Write(func(tx *store.Tx) error { return recordFile(tx, by, l, f) })
	}
	return handOut(f), err
}

func recordFile(tx *store.Tx, by Actor, l store.License, f store.OfflineFile) error {
	return fault.First(tx.InsertOfflineFile(f), by.AuditLicense(tx, l, eventOfflineFile, f.ID))
}

// SelfService reports why a customer cannot get a file for a license, or nil.
func SelfService(l store.License, app store.AppSettings) error {
	switch {
	case !app.OfflineActivation:
		return ErrOfflineOff
	case l.ExpiresAt != 0 || l.DurationDays != 0:
		return ErrOfflineExpires
	case !Locked(l, app) || l.LeaseSeconds != 0:
		return ErrOfflineSeats
	}
	return nil
}

// ActivateOffline gives a program its device's file. replay tells that the
// device had one already.
func (s *Service) ActivateOffline(req Request, creds Credentials) (file LicenseFile, replay bool, err error) {
	a := s.begin(ActionOffline, req, creds.LicenseKey)
	if _, err = s.vet(a, creds); err == nil {
		file, replay, err = s.serveFile(a)
	}
	return file, replay, s.finish(a, err)
}

// ActivateRequest is ActivateOffline for a signed-in customer's request file.
func (s *Service) ActivateRequest(client peer.Client, app store.App, l store.License, request string) (file LicenseFile, err error) {
	hwid, err := RequestedHWID(request, app, l)
	if err != nil {
		return file, err
	}
	a := s.begin(ActionOffline, Request{API: viaPortal, AppID: app.PublicID, HWID: hwid, Client: client}, l.Key)
	if err = s.look(a); err == nil {
		err = a.screen()
	}
	if err == nil {
		file, _, err = s.serveFile(a)
	}
	return file, s.finish(a, err)
}

// earlierFile returns the device's file if it has one, or why it cannot get one.
func (a *attempt) earlierFile(q store.Queries) (*store.OfflineFile, error) {
	files, err := q.OfflineFiles(a.license.ID, true)
	if err := fault.First(err, a.usable(), SelfService(a.license.License, a.app.Settings)); err != nil {
		return nil, err
	}
	for _, f := range files {
		if slices.Contains(f.HWIDs, a.HWID) {
			a.detail = "The same file again"
			return &f, nil
		}
	}
	if len(files) >= a.license.Slots {
		err = ErrOfflineLimit
	}
	return nil, fault.First(a.fits(), err)
}

func (s *Service) serveFile(a *attempt) (_ LicenseFile, replay bool, err error) {
	old, err := a.earlierFile(s.store.Checks)
	if err != nil {
		return LicenseFile{}, false, err
	} else if old != nil {
		return handOut(*old), true, nil
	}
	f, err := signFile(a.app, a.license.License, []string{a.HWID}, 0, a.now)
	if f.SelfService = true; err != nil {
		return LicenseFile{}, false, err
	}
	err = s.store.Write(func(tx *store.Tx) (err error) {
		if err = a.read(tx.Queries, a.license.FoldedKey); err == nil {
			old, err = a.earlierFile(tx.Queries)
		}
		if err != nil || old != nil {
			return err
		}
		if err := s.activate(tx, a, offlineCost); err != nil {
			return err
		}
		a.detail = "Offline file issued"
		return recordFile(tx, a.actor(), a.license.License, f)
	})
	if old != nil {
		f = *old
	}
	return handOut(f), old != nil, err
}
