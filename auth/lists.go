package auth

import (
	"fmt"
	"net/netip"

	"authforge/internal/fault"
	"authforge/internal/peer"
	"authforge/store"
)

// Screen is an app's four security lists, ready for matching.
type Screen struct {
	addresses map[store.List]peer.Ranges
	devices   map[store.List]map[string]bool
}

// LoadScreen reads an app's lists.
func LoadScreen(q store.Queries, appID int64) (Screen, error) {
	s := Screen{addresses: map[store.List]peer.Ranges{}, devices: map[store.List]map[string]bool{}}
	for _, list := range store.Lists {
		entries, err := q.ListEntries(appID, list)
		if err != nil {
			return s, err
		}
		s.devices[list] = map[string]bool{}
		for _, entry := range entries {
			if !list.HoldsAddresses() {
				s.devices[list][entry] = true
			} else if prefix, err := peer.ParseRange(entry); err == nil {
				s.addresses[list] = append(s.addresses[list], prefix)
			}
		}
	}
	return s, nil
}

// Address reports why the lists refuse an address, or nil.
func (s Screen) Address(addr netip.Addr) error {
	switch allowed := s.addresses[store.IPWhitelist]; {
	case s.addresses[store.IPBlacklist].Contains(addr):
		return ErrIPBlacklisted
	case len(allowed) > 0 && !allowed.Contains(addr):
		return ErrIPNotListed
	}
	return nil
}

// Device reports why the lists refuse a device, or nil.
func (s Screen) Device(hwid string) error {
	switch allowed := s.devices[store.HWIDWhitelist]; {
	case s.devices[store.HWIDBlacklist][hwid]:
		return ErrHWIDBlacklisted
	case len(allowed) > 0 && !allowed[hwid]:
		return ErrHWIDNotListed
	}
	return nil
}

// cleanEntry checks a value for a list, and returns its stored form.
func cleanEntry(list store.List, field, value string) (string, error) {
	if !list.HoldsAddresses() {
		return value, CheckHWID(field, value)
	}
	prefix, err := peer.ParseRange(value)
	if err != nil {
		return "", fault.Invalid(field, "%v", err)
	}
	return peer.FormatRange(prefix), nil
}

// AddToList adds an entry. Adding one that is there succeeds.
func (s *Service) AddToList(tx *store.Tx, by Actor, app store.App, list store.List, value string) error {
	value, err := cleanEntry(list, "value", value)
	if err != nil {
		return err
	}
	size, present, err := tx.ListSize(app.ID, list, value)
	if err != nil || present {
		return err
	}
	if size >= s.listEntries {
		return fault.Invalid("value", "does not fit: %s is full at %d entries", list, s.listEntries)
	}
	if err := tx.InsertListEntry(app.ID, list, value); err != nil {
		return err
	}
	return by.AuditApp(tx, app, "security.added", fmt.Sprintf("%s: %s", list, value))
}

// RemoveFromList removes an entry. Removing one that is absent succeeds.
func RemoveFromList(tx *store.Tx, by Actor, app store.App, list store.List, value string) error {
	value, err := cleanEntry(list, "value", value)
	if err == nil {
		err = tx.DeleteListEntry(app.ID, list, value)
	}
	if store.Missing(err) {
		return nil
	}
	if err != nil {
		return err
	}
	return by.AuditApp(tx, app, "security.removed", fmt.Sprintf("%s: %s", list, value))
}

// ReplaceList sets a list's entries, dropping repeats.
func (s *Service) ReplaceList(tx *store.Tx, by Actor, app store.App, list store.List, values []string) error {
	if err := tx.ClearList(app.ID, list); err != nil {
		return err
	}
	seen := map[string]bool{}
	for i, value := range values {
		value, err := cleanEntry(list, fmt.Sprintf("%s[%d]", list, i), value)
		if err != nil {
			return err
		}
		if seen[value] {
			continue
		}
		if seen[value] = true; len(seen) > s.listEntries {
			return fault.Invalid(string(list), "may have at most %d entries", s.listEntries)
		}
		if err := tx.InsertListEntry(app.ID, list, value); err != nil {
			return err
		}
	}
	return by.AuditApp(tx, app, "security.replaced", fmt.Sprintf("%s: %d entries", list, len(seen)))
}
