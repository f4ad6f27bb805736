package credits

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"time"

	"authforge/commerce"
	"authforge/commerce/stripe"
	"authforge/internal/fault"
	"authforge/internal/mail"
	"authforge/store"
	"authforge/views/email"
)

const (
	// Stripe may forget an idempotency key after a day, and would then charge again.
	keyLifetime = 23 * time.Hour
	maxDeclines = 3
)

// eachAccount calls visit for every account with billing settings, and goes on past failures.
func (s *Service) eachAccount(visit func(a store.Account, b store.Billing, balance int64) error) error {
	accounts, err := s.store.BilledAccounts()
	for _, a := range accounts {
		b, billingErr := s.store.Billing(a.ID)
		balance, balanceErr := s.meter.Balance(a.ID)
		if failure := fault.First(billingErr, balanceErr); failure != nil {
			return failure
		}
		err = errors.Join(err, visit(a, b, balance))
	}
	return err
}

// SendAlerts mails each owner whose balance has crossed their threshold, once for each crossing.
func (s *Service) SendAlerts(context.Context) (string, error) {
	sent := 0
	err := s.eachAccount(func(a store.Account, b store.Billing, balance int64) error {
		alert := b.Settings.Alert
		if low := alert.Enabled && balance < alert.Threshold; low == b.Alerted {
			return nil
		}
		return changeBilling(s.store, a.ID, func(tx *store.Tx, current *store.Billing) error {
			if current.Alerted = !b.Alerted; !current.Alerted {
				return nil
			}
			sent++
			return mail.Queue(tx, 0, a.Email, email.LowBalance(balance, alert.Threshold, s.page), 0)
		})
	})
	return fmt.Sprintf("Alerts sent: %d", sent), err
}

// Refill finishes the refills whose outcome is unknown, and starts those that are due.
func (s *Service) Refill(ctx context.Context) (string, error) {
	if s.stripe.Key == "" {
		return "Stripe is not set up", nil
	}
	unfinished, err := s.store.OpenRefills()
	for _, o := range unfinished {
		err = errors.Join(err, s.resume(ctx, o))
	}
	started := 0
	err = errors.Join(err, s.eachAccount(func(a store.Account, b store.Billing, balance int64) error {
		if !s.refillDue(b, balance) {
			return nil
		}
		o, err := s.openRefill(a.ID, balance)
		if err != nil || o.ID == "" {
			return err
		}
		started++
		return s.charge(ctx, o)
	}))
	return fmt.Sprintf("Refills started: %d", started), err
}

func (s *Service) refillDue(b store.Billing, balance int64) bool {
	r := b.Settings.Refill
	return r.Enabled && b.PaymentMethod != "" && balance < r.Threshold && b.LastRefillAt.Add(time.Duration(r.CooldownMinutes)*time.Minute) <= s.store.Now()
}

// openRefill stores the attempt before Stripe hears of it. It returns no order
// if the account has an open one, or its owner has just changed their mind.
func (s *Service) openRefill(accountID, balance int64) (o store.CreditOrder, err error) {
	err = changeBilling(s.store, accountID, func(tx *store.Tx, b *store.Billing) error {
		tier, err := s.tier("autoRefill.tier", b.Settings.Refill.Tier)
		if err != nil || !s.refillDue(*b, balance) {
			return err
		}
		o = s.newOrder(accountID, refill, tier)
		o.Customer, o.PaymentMethod, b.LastRefillAt = b.Customer, b.PaymentMethod, tx.Now
		return tx.SaveCreditOrder(o)
	})
	if store.Duplicate(err) {
		return store.CreditOrder{}, nil
	}
	return o, err
}

// resume asks what became of a charge before it tries again.
func (s *Service) resume(ctx context.Context, o store.CreditOrder) error {
	intent, err := s.stripe.FindCharge(ctx, o)
	switch {
	case err != nil:
		return err
	case intent != nil:
		return s.conclude(o, *intent)
	case s.store.Now().Sub(o.CreatedAt) > keyLifetime:
		return s.decline(o, "Stripe did not take the charge")
	}
	return s.charge(ctx, o)
}

func (s *Service) charge(ctx context.Context, o store.CreditOrder) error {
	intent, err := s.stripe.Charge(ctx, o)
	if err == nil {
		return s.conclude(o, intent)
	}
	// Anything else leaves the order open: the charge may have been made, or the fault be the operator's.
	if refusal, ok := errors.AsType[*commerce.APIError](err); ok && (refusal.Status == http.StatusPaymentRequired || refusal.Status == http.StatusBadRequest) {
		return s.decline(o, refusal.Message)
	}
	return err
}

func (s *Service) conclude(o store.CreditOrder, intent stripe.Intent) error {
	switch {
	case intent.Succeeded():
		return s.settle(o.ID, stripe.Notice{Intent: intent.ID})
	case intent.Processing():
		return nil
	}
	return s.decline(o, cmp.Or(intent.LastError.Message, "Your bank wants you to confirm the payment"))
}

func (s *Service) decline(o store.CreditOrder, cause string) error {
	return s.changeOrder(o.ID, func(tx *store.Tx, o *store.CreditOrder) error {
		account, err := tx.Account(o.AccountID)
		if err != nil || o.State != open {
			return err
		}
		o.State = failed
		return withBilling(tx, o.AccountID, func(b *store.Billing) error {
			if b.Declines++; b.Declines >= maxDeclines {
				b.Settings.Refill.Enabled = false
			}
			return mail.Queue(tx, 0, account.Email, email.RefillFailed(cause, !b.Settings.Refill.Enabled, s.page), 0)
		})
	})
}
