package store

import (
	"cmp"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"authforge/internal/clock"
	"authforge/internal/text"
)

// ExpiringDays is how soon a license must expire to count as expiring.
const ExpiringDays = 14

// LicenseStatuses are the values of LicenseFilter.Status. The first two match
// the API's status field; the others divide the active ones.
var LicenseStatuses = []string{"active", "revoked", "valid", "unused", "expiring", "expired"}

// LicenseFilter selects licenses of one app.
type LicenseFilter struct {
	AppID  int64
	Status string
	// Text is looked for within emails and labels, and at the start of HWIDs.
	// FoldedText, the same folded as a key, is looked for within keys.
	Text, FoldedText string
	Now              clock.Time
	// ByExpiry starts a list of expiring or expired licenses with the expiry
	// nearest to now. One whose expiry changes between pages then moves.
	ByExpiry bool
}

func (lf LicenseFilter) conditions() (f filter) {
	f.add("l.app_id = ?", lf.AppID)
	switch lf.Status {
	case "active":
		f.add("l.revoked_at = 0")
	case "revoked":
		f.add("l.revoked_at != 0")
	case "valid":
		f.add("l.revoked_at = 0 AND (l.expires_at = 0 OR l.expires_at > ?)", lf.Now)
	case "unused":
		f.add("l.activated_at = 0 AND l.revoked_at = 0")
	case "expiring":
		f.add("l.expires_at != 0 AND l.revoked_at = 0 AND l.expires_at > ? AND l.expires_at <= ?", lf.Now, lf.Now.AddDays(ExpiringDays))
	case "expired":
		f.add("l.expires_at != 0 AND l.revoked_at = 0 AND l.expires_at <= ?", lf.Now)
	}
	return f
}

func licenseID(l License) int64 { return l.ID }

// Licenses returns a page of licenses, newest first.
func (q Queries) Licenses(lf LicenseFilter, p Page) ([]License, Cursor, error) {
	from := `SELECT l.* FROM licenses l INDEXED BY licenses_by_app`
	switch {
	case lf.Text != "":
		return q.searchLicenses(lf, p)
	case lf.Status == "expiring", lf.Status == "expired":
		if lf.ByExpiry {
			return q.licensesByExpiry(lf, p)
		}
		from = `SELECT l.* FROM licenses l INDEXED BY licenses_by_expiry`
	case lf.Status == "revoked":
		from = `SELECT l.* FROM licenses l INDEXED BY licenses_revoked`
	case lf.Status == "unused":
		from = `SELECT l.* FROM licenses l INDEXED BY licenses_unused`
	}
	return newestFirst(q, from, "l.id", lf.conditions(), p, licenseID)
}

func (q Queries) licensesByExpiry(lf LicenseFilter, p Page) ([]License, Cursor, error) {
	var f filter
	order := " ORDER BY l.expires_at, l.id"
	if lf.Status == "expired" {
		order = " ORDER BY l.expires_at DESC, l.id DESC"
		f.add("(l.expires_at, l.id) < (?, ?)", cmp.Or(p.After.Sort, int64(lf.Now)), p.below())
	} else {
		f.add("(l.expires_at, l.id) > (?, ?)", cmp.Or(p.After.Sort, int64(lf.Now)), p.After.ID)
	}
	status := lf.conditions()
	f.add(strings.Join(status.conditions, " AND "), status.args...)
	rows, err := all[License](q, `SELECT l.* FROM licenses l INDEXED BY licenses_by_expiry`+f.where()+order+" LIMIT ?", append(f.args, p.limit()+1)...)
	rows, next := cut(rows, p, func(l License) Cursor { return Cursor{ID: l.ID, Sort: int64(l.ExpiresAt)} })
	return rows, next, err
}

// searchLicenses merges a page of matches by text with a page of matches by HWID.
func (q Queries) searchLicenses(lf LicenseFilter, p Page) ([]License, Cursor, error) {
	if whole, value, err := q.wholeMatch(lf); err != nil {
		return nil, Cursor{}, err
	} else if whole != "" {
		f := lf.conditions()
		f.add("l.id IN (SELECT id FROM licenses WHERE "+whole+")", value)
		return newestFirst(q, `SELECT l.* FROM licenses l NOT INDEXED`, "l.id", f, p, licenseID)
	}
	spare := Page{After: p.After, Limit: p.limit() + 1}
	byText, err := q.licensesByText(lf, spare)
	if err != nil {
		return nil, Cursor{}, err
	}
	f := lf.conditions()
	f.add("l.id IN (SELECT license_id FROM devices WHERE hwid >= ? AND hwid < ? LIMIT ?)", lf.Text, lf.hwidBound(), math.MaxInt16)
	byHWID, _, err := newestFirst(q, `SELECT l.* FROM licenses l`, "l.id", f, spare, licenseID)

	rows := append(byText, byHWID...)
	slices.SortFunc(rows, func(a, b License) int { return cmp.Compare(b.ID, a.ID) })
	rows = slices.CompactFunc(rows, func(a, b License) bool { return a.ID == b.ID })
	rows, next := cut(rows, p, func(l License) Cursor { return Cursor{ID: l.ID} })
	return rows, next, err
}

// wholeKey is the length from which a text that is a key is hardly part of another.
const wholeKey = 16

// wholeMatch returns the condition for a text that is the whole key or email of
// one of the app's licenses. Those have indexes that do not slow down with size.
func (q Queries) wholeMatch(lf LicenseFilter) (condition, value string, err error) {
	switch {
	case strings.Contains(lf.Text, "@"):
		condition, value = "email = ? AND email != ''", text.FoldEmail(lf.Text)
	case len(lf.FoldedText) >= wholeKey:
		condition, value = "folded_key = ?", lf.FoldedText
	default:
		return "", "", nil
	}
	if found, err := one[bool](q, `SELECT EXISTS (SELECT 1 FROM licenses WHERE `+condition+` AND +app_id = ?)`, value, lf.AppID); err != nil || !found {
		return "", "", err
	}
	return condition, value, nil
}

// hwidBound is the first HWID past those that match. Under four characters
// would start a large share of all hashes, so they must match whole.
func (lf LicenseFilter) hwidBound() string {
	if len(lf.Text) < 4 {
		return lf.Text + "\x01"
	}
	return lf.Text + string(utf8.MaxRune)
}

func (q Queries) licensesByText(lf LicenseFilter, p Page) (rows []License, err error) {
	f := lf.conditions()
	if utf8.RuneCountInString(lf.Text) < 3 || lf.FoldedText != "" && utf8.RuneCountInString(lf.FoldedText) < 3 {
		// Too short for the trigram index, but common enough to fill a page soon.
		f.add("(instr(l.folded_key, ?) OR instr(l.email, lower(?)) OR instr(lower(l.label), lower(?)))", cmp.Or(lf.FoldedText, lf.Text), lf.Text, lf.Text)
		rows, _, err = newestFirst(q, `SELECT l.* FROM licenses l INDEXED BY licenses_by_app`, "l.id", f, p, licenseID)
		return rows, err
	}
	phrase := func(s string) string { return `"` + strings.NewReplacer(`"`, `""`, "\x00", " ").Replace(s) + `"` }
	f.add("license_search MATCH ?", "{email label}: "+phrase(lf.Text)+" OR folded_key: "+phrase(lf.FoldedText))
	rows, _, err = newestFirst(q, `SELECT l.* FROM license_search s CROSS JOIN licenses l ON l.id = s.rowid`, "s.rowid", f, p, licenseID)
	return rows, err
}
