package store

// State returns one of the server's own values.
func (q Queries) State(name string) ([]byte, error) {
	return one[[]byte](q, `SELECT value FROM server_state WHERE name = ?`, name)
}

// SetState stores one of the server's own values.
func (tx *Tx) SetState(name string, value []byte) error {
	return tx.exec(`REPLACE INTO server_state VALUES (?, ?)`, name, value)
}

// DeleteState removes one of the server's own values.
func (tx *Tx) DeleteState(name string) error {
	return tx.exec(`DELETE FROM server_state WHERE name = ?`, name)
}
