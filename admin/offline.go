package admin

import (
	"slices"

	"authforge/auth"
	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/store"
)

// NewFile asks for an offline license file.
type NewFile struct {
	HWIDs     []string   `json:"hwids" doc:"The devices that it runs on, up to 16."`
	Request   string     `json:"request" doc:"The text of a request file, whose device is added to hwids."`
	AnyDevice bool       `json:"anyDevice" doc:"In place of the other two: it runs wherever it is copied."`
	ExpiresAt clock.Time `json:"expiresAt" doc:"Never later than the license's own."`
}

func (in NewFile) devices(app store.App, l store.License) (hwids []string, err error) {
	for _, hwid := range in.HWIDs {
		hwids, err = append(hwids, hwid), fault.First(err, auth.CheckHWID("hwids", hwid))
	}
	if in.Request != "" {
		hwid, requestErr := auth.RequestedHWID(in.Request, app, l)
		hwids, err = append(hwids, hwid), fault.First(err, requestErr)
	}
	switch hwids = slices.Compact(slices.Sorted(slices.Values(hwids))); {
	case err != nil:
	case in.AnyDevice && len(hwids) > 0:
		err = fault.Invalid("anyDevice", "cannot be given together with hwids or request")
	case !in.AnyDevice && len(hwids) == 0:
		err = fault.New(fault.BadRequest, "Say which devices the file is for: give hwids, a request, or anyDevice")
	case len(hwids) > auth.MaxSlots:
		err = fault.Invalid("hwids", "must name at most %d devices, not %d", auth.MaxSlots, len(hwids))
	}
	return hwids, err
}

// MintFile makes an offline file for a license.
func (s *Service) MintFile(c Caller, key string, in NewFile) (auth.LicenseFile, error) {
	l, app, err := ownLicense(s.store.Queries, c, key)
	if err != nil {
		return auth.LicenseFile{}, err
	}
	hwids, err := in.devices(app, l)
	if err != nil {
		return auth.LicenseFile{}, err
	}
	file, err := s.auth.MintFile(c.Actor, app, l, hwids, in.ExpiresAt)
	return file, Found(err, "license")
}

// OfflineFiles returns a license's latest files, newest first.
func (s *Service) OfflineFiles(l License) ([]store.OfflineFile, error) {
	minted, err := s.store.OfflineFiles(l.Row.ID, false)
	served, servedErr := s.store.OfflineFiles(l.Row.ID, true)
	files := append(minted, served...)
	slices.SortStableFunc(files, func(a, b store.OfflineFile) int { return int(b.CreatedAt - a.CreatedAt) })
	return files, fault.First(err, servedErr)
}
