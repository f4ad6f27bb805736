package credits

import (
	"cmp"
	"context"
	"net/http"

	"authforge/admin"
	"authforge/commerce/stripe"
	"authforge/internal/config"
	"authforge/internal/fault"
	"authforge/internal/secret"
	"authforge/store"
)

// Kinds and states of an order. The first two kinds are also the ledger's.
const (
	purchase = "purchase"
	refill   = "refill"
	card     = "card"

	open   = "open"
	paid   = "paid"
	failed = "failed"
)

var errNoStripe = fault.New(fault.Conflict, "Credits are not for sale on this server; ask its operator to grant some")

func (s *Service) newOrder(accountID int64, kind string, tier config.Tier) store.CreditOrder {
	return store.CreditOrder{ID: secret.Token("order_"), AccountID: accountID, Kind: kind, State: open, Credits: tier.Credits, Cents: tier.Cents, Currency: s.currency, CreatedAt: s.store.Now()}
}

func (s *Service) mayBuy(c admin.Caller) error {
	switch {
	case s.stripe.Key == "":
		return errNoStripe
	case !c.Account.Metered:
		return fault.New(fault.Conflict, "This account is unmetered, so it needs no credits")
	}
	return nil
}

// unreachable hides Stripe's message, which may quote the operator's key, from the account's owner.
func (s *Service) unreachable(err error) error {
	if err == nil {
		return nil
	}
	s.log.Error("a call to Stripe failed", "error", err)
	return fault.New(fault.Unavailable, "Stripe cannot be reached, and nothing was charged; try again, or tell the server's operator")
}

func (s *Service) checkout(ctx context.Context, c admin.Caller, o store.CreditOrder) (string, error) {
	if err := s.store.Write(func(tx *store.Tx) error { return tx.SaveCreditOrder(o) }); err != nil {
		return "", err
	}
	page, err := s.stripe.Checkout(ctx, o, c.Account.Email, s.page)
	return page, s.unreachable(err)
}

// Buy returns the Stripe page where a tier is paid for. The credits come with its webhook.
func (s *Service) Buy(ctx context.Context, c admin.Caller, tierName string) (string, error) {
	tier, err := s.tier("tier", tierName)
	if err := fault.First(err, s.mayBuy(c)); err != nil {
		return "", err
	}
	return s.checkout(ctx, c, s.newOrder(c.Account.ID, purchase, tier))
}

// SaveCard returns the Stripe page where a card is saved for auto-refill.
func (s *Service) SaveCard(ctx context.Context, c admin.Caller) (string, error) {
	billing, err := s.store.Billing(c.Account.ID)
	if err := fault.First(s.mayBuy(c), err); err != nil {
		return "", err
	}
	o := s.newOrder(c.Account.ID, card, config.Tier{})
	if o.Customer = billing.Customer; o.Customer == "" {
		if o.Customer, err = s.stripe.CreateCustomer(ctx, c.Account); err != nil {
			return "", s.unreachable(err)
		}
	}
	return s.checkout(ctx, c, o)
}

// ForgetCard stops using the saved card, which ends auto-refill.
func (s *Service) ForgetCard(c admin.Caller) error {
	return changeBilling(s.store, c.Account.ID, func(tx *store.Tx, b *store.Billing) error {
		b.PaymentMethod, b.Card, b.Settings.Refill.Enabled = "", "", false
		return c.Audit(tx, c.Account.ID, "billing.card_removed", "", "")
	})
}

// Receive handles a webhook of the operator's Stripe account before it is
// answered. Repeats, in any order, change nothing more.
func (s *Service) Receive(ctx context.Context, header http.Header, body []byte) error {
	if s.stripe.Key == "" {
		return fault.New(fault.Unavailable, "billing.stripe_webhook_secret is not set")
	}
	notice, err := s.stripe.Read(header, body, s.store.Now())
	if err != nil {
		return err
	}
	o, err := s.store.CreditOrder(notice.Order, notice.Intent)
	switch {
	case store.Missing(err):
		return nil // The operator sells other things too.
	case err != nil:
		return err
	case o.Kind == card && o.State == open && notice.SetupIntent != "":
		return s.cardSaved(ctx, o, notice.SetupIntent)
	case o.Kind != card && notice.Paid:
		return s.settle(o.ID, notice)
	}
	return nil
}

// changeOrder runs a write on an order's current state.
func (s *Service) changeOrder(id string, change func(*store.Tx, *store.CreditOrder) error) error {
	return s.store.Write(func(tx *store.Tx) error {
		o, err := tx.CreditOrder(id, "")
		if err == nil {
			err = change(tx, &o)
		}
		if err != nil {
			return err
		}
		return tx.SaveCreditOrder(o)
	})
}

func (s *Service) cardSaved(ctx context.Context, o store.CreditOrder, setupIntent string) error {
	method, description, err := s.stripe.SavedCard(ctx, setupIntent)
	if err != nil || method == "" {
		return s.unreachable(err)
	}
	return s.changeOrder(o.ID, func(tx *store.Tx, o *store.CreditOrder) error {
		o.State = paid
		return withBilling(tx, o.AccountID, func(b *store.Billing) error {
			b.Customer, b.PaymentMethod, b.Card, b.Declines = o.Customer, method, description, 0
			return nil
		})
	})
}

// settle grants a paid order's credits once, and takes back its refunded share.
func (s *Service) settle(orderID string, n stripe.Notice) error {
	err := s.changeOrder(orderID, func(tx *store.Tx, o *store.CreditOrder) error {
		if o.Intent = cmp.Or(o.Intent, n.Intent); o.State == paid {
			return nil
		}
		return s.grant(tx, o)
	})
	if err != nil || n.Charged <= 0 {
		return err
	}
	// In a write of its own: credits count in the balance only once they are committed.
	return s.changeOrder(orderID, func(tx *store.Tx, o *store.CreditOrder) error {
		return s.takeBack(tx, o, o.Credits*min(n.Refunded, n.Charged)/n.Charged)
	})
}

func (s *Service) grant(tx *store.Tx, o *store.CreditOrder) (err error) {
	o.State = paid
	if _, err = s.meter.Post(tx, store.CreditEntry{AccountID: o.AccountID, Kind: o.Kind, Amount: o.Credits}); err == nil {
		o.EntryID, err = tx.LastCreditEntry()
	}
	if err != nil || o.Kind != refill {
		return err
	}
	return withBilling(tx, o.AccountID, func(b *store.Billing) error {
		// A charge that was learned of late starts its cooldown now, so that a second does not follow at once.
		b.Declines, b.LastRefillAt = 0, tx.Now
		return nil
	})
}

// takeBack removes what is left of an order's refunded credits. The oldest
// credits are spent first, so those that came in later are not touched.
func (s *Service) takeBack(tx *store.Tx, o *store.CreditOrder, refunded int64) error {
	later, err := tx.CreditsAddedAfter(o.AccountID, o.EntryID)
	balance, balanceErr := s.meter.Balance(o.AccountID)
	due := min(refunded-o.Refunded, balance-later)
	if o.Refunded = max(o.Refunded, refunded); err != nil || balanceErr != nil || due <= 0 {
		return fault.First(err, balanceErr)
	}
	posted, err := s.meter.Post(tx, store.CreditEntry{AccountID: o.AccountID, Kind: "refund", Amount: -due})
	o.Taken -= posted
	return err
}
