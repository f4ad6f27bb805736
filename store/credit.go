package store

import "authforge/internal/clock"

// CreditEntry is a change to an account's balance.
type CreditEntry struct {
	ID        int64      `json:"id"`
	AccountID int64      `json:"-"`
	AppID     int64      `json:"-"`
	At        clock.Time `json:"timestamp"`
	Kind      string     `json:"kind" enum:"usage,grant,welcome,purchase,refill,refund"`
	Amount    int64      `json:"amount" doc:"Negative for usage and refunds. Usage is summed per app and hour."`
	Note      string     `json:"note"`
}

// InsertCreditEntry changes a balance. Only auth.Meter may call it, since it
// holds the balance that requests draw on.
func (tx *Tx) InsertCreditEntry(e CreditEntry) error {
	return tx.exec(`INSERT INTO credit_entries (account_id, at, kind, amount, note) VALUES (?, ?, ?, ?, ?)`, e.AccountID, tx.Now, e.Kind, e.Amount, e.Note)
}
