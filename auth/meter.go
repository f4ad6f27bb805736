package auth

import (
	"sync"
	"time"

	"authforge/internal/clock"
	"authforge/store"
)

// Meter counts credits against balances and burn caps. The running server is
// the only spender, so once a figure is read from the database, the one in
// memory is exact, and the database follows as telemetry.
type Meter struct {
	store *store.Store

	mu       sync.Mutex
	balances map[int64]int64
	// arriving are the credits that the writer has posted but not yet committed.
	arriving map[int64]int64
	burns    map[int64]*burn
}

// burn is the credits that an app has used in the current UTC hour and day.
type burn struct{ hour, day tally }

type tally struct {
	since clock.Time
	used  int64
}

// at returns the tally for the period that holds now.
func (t *tally) at(now clock.Time, period time.Duration) *tally {
	// A request that began just before the turn must not wind the tally back.
	if since := now.Truncate(period); since > t.since || since < t.since.Add(-period) {
		*t = tally{since: since}
	}
	return t
}

func (t *tally) exceeds(limit *int64, cost int64) bool {
	return cost > 0 && limit != nil && *limit > 0 && t.used+cost > *limit
}

func newMeter(st *store.Store) *Meter {
	return &Meter{store: st, balances: map[int64]int64{}, arriving: map[int64]int64{}, burns: map[int64]*burn{}}
}

// afford reports why the app cannot pay, or nil. It takes nothing.
func (m *Meter) afford(app *App, cost int64, now clock.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.check(app, cost, now)
}

// charge takes credits, or reports why it cannot.
func (m *Meter) charge(app *App, cost int64, now clock.Time) error {
	if err := m.reserve(app, cost, now); err != nil {
		return err
	}
	m.record(app, cost, now)
	return nil
}

// chargeWith takes credits that come back if tx is rolled back.
func (m *Meter) chargeWith(tx *store.Tx, app *App, cost int64) error {
	if err := m.reserve(app, cost, tx.Now); err != nil {
		return err
	}
	tx.OnCommit(func() { m.record(app, cost, tx.Now) })
	tx.OnRollback(func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.move(app, -cost)
	})
	return nil
}

func (m *Meter) reserve(app *App, cost int64, now clock.Time) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	err := m.check(app, cost, now)
	if err == nil {
		m.move(app, cost)
	}
	return err
}

func (m *Meter) check(app *App, cost int64, now clock.Time) error {
	if app.metered {
		balance, err := m.balance(app.AccountID)
		if err != nil {
			return err
		}
		if balance < cost {
			return ErrNoCredits
		}
	}
	b, err := m.burn(app.ID, now)
	if err != nil {
		return err
	}
	hour, day := b.hour.at(now, time.Hour), b.day.at(now, clock.Day)
	if hour.exceeds(app.Settings.HourlyBurnCap, cost) || day.exceeds(app.Settings.DailyBurnCap, cost) {
		return ErrBurnCap
	}
	return nil
}

func (m *Meter) move(app *App, cost int64) {
	m.burns[app.ID].hour.used += cost
	m.burns[app.ID].day.used += cost
	if app.metered {
		m.balances[app.AccountID] -= cost
	}
}

func (m *Meter) record(app *App, cost int64, now clock.Time) {
	if cost == 0 {
		return
	}
	m.store.Telemetry.Count(app.ID, store.Credits, now, cost)
	if app.metered {
		m.store.Telemetry.Debit(app.AccountID, app.ID, now, cost)
	}
}

func (m *Meter) balance(accountID int64) (int64, error) {
	if balance, ok := m.balances[accountID]; ok {
		return balance, nil
	}
	// An account that is still being created has no credits yet. If it is rolled
	// back, the next one gets its id, and has none either.
	account, err := m.store.Checks.Account(accountID)
	if err != nil && !store.Missing(err) {
		return 0, err
	}
	m.balances[accountID] = account.Credits
	return account.Credits, nil
}

func (m *Meter) burn(appID int64, now clock.Time) (b *burn, err error) {
	if b, ok := m.burns[appID]; ok {
		return b, nil
	}
	b = &burn{hour: tally{since: now.Truncate(time.Hour)}, day: tally{since: now.Truncate(clock.Day)}}
	for _, t := range []*tally{&b.hour, &b.day} {
		if t.used, err = m.store.Checks.CreditsSince(appID, t.since); err != nil {
			return nil, err
		}
	}
	m.burns[appID] = b
	return b, nil
}

// Balance returns an account's credits at this moment.
func (m *Meter) Balance(accountID int64) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.balance(accountID)
}

// BalanceIn is Balance as a write sees the ledger: with what the writes before it have posted.
func (m *Meter) BalanceIn(_ *store.Tx, accountID int64) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	balance, err := m.balance(accountID)
	return balance + m.arriving[accountID], err
}

// Post enters a change of balance in the ledger and returns its amount: a
// withdrawal takes no more than is left. Credits that come in can be spent once
// tx is on disk; credits that go out stop being spendable at once.
func (m *Meter) Post(tx *store.Tx, entry store.CreditEntry) (int64, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	balance, err := m.balance(entry.AccountID)
	if err != nil {
		return 0, err
	}
	add := func(spendable, arriving int64) func() {
		return func() {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.balances[entry.AccountID] += spendable
			m.arriving[entry.AccountID] += arriving
		}
	}
	if entry.Amount = max(entry.Amount, -balance); entry.Amount >= 0 {
		m.arriving[entry.AccountID] += entry.Amount
		tx.OnCommit(add(entry.Amount, -entry.Amount))
		tx.OnRollback(add(0, -entry.Amount))
	} else {
		m.balances[entry.AccountID] += entry.Amount
		tx.OnRollback(add(-entry.Amount, 0))
	}
	return entry.Amount, tx.InsertCreditEntry(entry)
}
