package store

// List names one of an app's four security lists, as the API does.
type List string

// The four lists.
const (
	HWIDBlacklist List = "hwidBlacklist"
	HWIDWhitelist List = "hwidWhitelist"
	IPBlacklist   List = "ipBlacklist"
	IPWhitelist   List = "ipWhitelist"
)

// Lists are all four.
var Lists = []List{HWIDBlacklist, HWIDWhitelist, IPBlacklist, IPWhitelist}

// HoldsAddresses tells the IP lists from the HWID lists.
func (l List) HoldsAddresses() bool { return l == IPBlacklist || l == IPWhitelist }

// ListEntries returns a list in the order it was filled.
func (q Queries) ListEntries(appID int64, list List) ([]string, error) {
	return all[string](q, `SELECT value FROM list_entries WHERE app_id = ? AND list = ? ORDER BY rowid`, appID, list)
}

// ListSize returns how many entries a list has, and whether value is one.
func (q Queries) ListSize(appID int64, list List, value string) (size int, present bool, err error) {
	err = q.scan(`SELECT count(*), coalesce(max(value = ?), 0) FROM list_entries WHERE app_id = ? AND list = ?`,
		[]any{value, appID, list}, &size, &present)
	return size, present, err
}

// InsertListEntry adds an entry that is not there yet.
func (tx *Tx) InsertListEntry(appID int64, list List, value string) error {
	return tx.exec(`INSERT INTO list_entries VALUES (?, ?, ?)`, appID, list, value)
}

// DeleteListEntry removes an entry, or returns ErrNotFound.
func (tx *Tx) DeleteListEntry(appID int64, list List, value string) error {
	return tx.execOne(`DELETE FROM list_entries WHERE app_id = ? AND list = ? AND value = ?`, appID, list, value)
}

// ClearList empties a list.
func (tx *Tx) ClearList(appID int64, list List) error {
	return tx.exec(`DELETE FROM list_entries WHERE app_id = ? AND list = ?`, appID, list)
}
