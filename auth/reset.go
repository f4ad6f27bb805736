package auth

import (
	"cmp"
	"slices"

	"authforge/internal/fault"
	"authforge/store"
)

// Reset says which of a license's slots to free.
type Reset struct {
	// HWID is the one device to unbind. Empty means all.
	HWID string
	// ByCustomer counts the reset against the portal's policy.
	ByCustomer bool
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
