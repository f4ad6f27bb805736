package auth

import (
	"cmp"
	"slices"
	"time"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/store"
)

// Reset says which of a license's slots to free.
type Reset struct {
	// HWID is the one device to unbind. Empty means all.
	HWID string
	// ByCustomer counts the reset against the portal's policy.
	ByCustomer bool
	// Force overrides the app's grace period.
	Force bool
}

// GraceEnds returns when the last of the devices may be reset, or 0 if all may now.
func GraceEnds(app store.AppSettings, devices []store.Device, now clock.Time) (ends clock.Time) {
	for _, d := range devices {
		if until := d.BoundAt.Add(time.Duration(app.HWIDGraceHours) * time.Hour); app.HWIDGraceHours > 0 && until > now {
			ends = max(ends, until)
		}
	}
	return ends
}

// ResetDevices frees a license's slots.
func ResetDevices(tx *store.Tx, by Actor, l store.License, reset Reset) error {
	devices, err := tx.Devices(l.ID)
	if err != nil {
		return err
	}
	if reset.HWID != "" {
		if devices = slices.DeleteFunc(devices, func(d store.Device) bool { return d.HWID != reset.HWID }); len(devices) == 0 {
			return fault.New(fault.NotFound, "No device with this HWID is bound to the license")
		}
	}
	app, err := tx.App(l.AppID)
	if err != nil {
		return err
	}
	if ends := GraceEnds(app.Settings, devices, tx.Now); ends != 0 && !reset.Force {
		return fault.New("hwid_grace_period", "A device was bound too recently: resets are refused until %s, unless forced", ends)
	}
	for _, d := range devices {
		if err := tx.UnbindDevice(l.ID, d.HWID); err != nil {
			return err
		}
	}
	if err := tx.InsertReset(l.ID, reset.ByCustomer); err != nil {
		return err
	}
	return by.announce(tx, EventReset, l, reset.HWID, cmp.Or(reset.HWID, "all devices"))
}
