package auth

import (
	"fmt"

	"authforge/internal/fault"
	"authforge/store"
)

// Diagnosis says what would stop a license's customer right now.
type Diagnosis struct {
	Blockers []string `json:"blockers" doc:"What stops every device."`
	Limits   []string `json:"limits" doc:"What stops some."`
}

// Diagnose runs the checks of a validation without making one.
func (s *Service) Diagnose(l store.License, devices []store.Device) (d Diagnosis, err error) {
	d = Diagnosis{[]string{}, []string{}}
	row, err := s.store.App(l.AppID)
	if err != nil {
		return d, err
	}
	app, err := loadApp(s.store.Queries, row)
	if err != nil {
		return d, err
	}
	now := s.store.Now()
	for _, err := range []error{app.enabled(), Usable(l, now), s.Meter.afford(app, 1, now)} {
		if err != nil && fault.As(err) == nil {
			return d, err
		} else if err != nil {
			d.Blockers = append(d.Blockers, err.Error())
		}
	}
	if u, err := s.store.User(l.UserID); err == nil && u.Banned {
		d.Blockers = append(d.Blockers, ErrUserBanned.Message)
	}
	for _, device := range devices {
		if err := app.screen.Device(device.HWID); err != nil {
			d.Limits = append(d.Limits, fmt.Sprintf("%v: %s", err, device.HWID))
		}
	}
	free, err := s.FreeSlots(l, devices)
	switch full := Locked(l, app.Settings) && free == 0; {
	case l.TrialDays != 0:
		d.Limits = append(d.Limits, "This is a trial key, so a device whose own days are over is refused")
	case full && l.LeaseSeconds != 0:
		d.Limits = append(d.Limits, "Every seat is taken, so another computer is refused until a lease runs out")
	case full:
		d.Limits = append(d.Limits, "Every slot is taken, so a new or changed computer is refused until one is freed")
	}
	if len(app.screen.addresses[store.IPWhitelist])+len(app.screen.devices[store.HWIDWhitelist]) > 0 {
		d.Limits = append(d.Limits, "A whitelist is in force, so whoever is not on it is refused")
	}
	return d, err
}
