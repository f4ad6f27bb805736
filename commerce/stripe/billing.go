package stripe

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"

	stripego "github.com/stripe/stripe-go/v85"

	"authforge/internal/clock"
	"authforge/store"
)

// Billing is the operator's own Stripe account, through which credits are sold.
type Billing struct {
	API                API
	Key, WebhookSecret string
}

// orderKey is the metadata that leads from Stripe's objects back to an order.
const orderKey = "authforge_order"

type tagged struct {
	Metadata map[string]string `json:"metadata"`
}

func (b Billing) post(ctx context.Context, path, idempotencyKey string, form url.Values, into any) error {
	return b.API.call(http.MethodPost, path, b.Key, form.Encode(), stripego.Params{Context: ctx, IdempotencyKey: &idempotencyKey}, into)
}

// CreateCustomer returns a customer to save an account's card under.
func (b Billing) CreateCustomer(ctx context.Context, account store.Account) (string, error) {
	var customer object
	err := b.post(ctx, "/v1/customers", "customer-"+account.PublicID, url.Values{"email": {account.Email}}, &customer)
	return customer.ID, err
}

// Checkout returns the page where an order is paid or, if it costs nothing, a card is saved.
func (b Billing) Checkout(ctx context.Context, o store.CreditOrder, email, returnURL string) (string, error) {
	form := url.Values{"success_url": {returnURL + "?done=" + o.Kind}, "cancel_url": {returnURL}, "metadata[" + orderKey + "]": {o.ID}}
	if o.Cents == 0 {
		maps.Copy(form, url.Values{"mode": {"setup"}, "customer": {o.Customer}, "payment_method_types[0]": {"card"}})
	} else {
		const price = "line_items[0][price_data]"
		maps.Copy(form, url.Values{
			"mode": {"payment"}, "customer_email": {email}, "payment_intent_data[metadata][" + orderKey + "]": {o.ID}, "line_items[0][quantity]": {"1"},
			price + "[currency]": {o.Currency}, price + "[unit_amount]": {fmt.Sprint(o.Cents)}, price + "[product_data][name]": {fmt.Sprint(o.Credits, " credits")},
		})
	}
	var created struct {
		URL string `json:"url"`
	}
	err := b.post(ctx, "/v1/checkout/sessions", o.ID, form, &created)
	return created.URL, err
}

// SavedCard returns the payment method of a setup, and a description of it.
func (b Billing) SavedCard(ctx context.Context, setupIntent string) (method, description string, err error) {
	var setup struct {
		PaymentMethod id `json:"payment_method"`
	}
	var saved struct {
		Card struct{ Brand, Last4 string } `json:"card"`
	}
	if err = b.API.get(ctx, b.Key, "/v1/setup_intents/"+url.PathEscape(setupIntent), nil, &setup); err == nil && setup.PaymentMethod != "" {
		// The card can be charged even if it cannot be described.
		_ = b.API.get(ctx, b.Key, "/v1/payment_methods/"+url.PathEscape(string(setup.PaymentMethod)), nil, &saved)
	}
	return string(setup.PaymentMethod), cmp.Or(saved.Card.Brand, "card") + " •••• " + saved.Card.Last4, err
}

// Intent is an attempt to charge.
type Intent struct {
	object
	tagged
	Status    string `json:"status"`
	LastError struct {
		Message string `json:"message"`
	} `json:"last_payment_error"`
}

// Succeeded reports that the money was taken.
func (i Intent) Succeeded() bool { return i.Status == "succeeded" }

// Processing reports that the outcome is not known yet.
func (i Intent) Processing() bool { return i.Status == "processing" }

// Charge charges an order's saved card. Repeating it within a day charges nothing more.
func (b Billing) Charge(ctx context.Context, o store.CreditOrder) (intent Intent, err error) {
	err = b.post(ctx, "/v1/payment_intents", o.ID, url.Values{
		"amount": {fmt.Sprint(o.Cents)}, "currency": {o.Currency}, "customer": {o.Customer}, "payment_method": {o.PaymentMethod},
		"off_session": {"true"}, "confirm": {"true"}, "description": {fmt.Sprint(o.Credits, " credits, auto-refill")}, "metadata[" + orderKey + "]": {o.ID},
	}, &intent)
	return intent, err
}

// FindCharge returns an order's intent, or nil if Stripe never made one.
func (b Billing) FindCharge(ctx context.Context, o store.CreditOrder) (*Intent, error) {
	since := strconv.FormatInt(o.CreatedAt.AddDays(-1).Unix(), 10)
	intents, err := every[Intent](ctx, b.API, b.Key, "/v1/payment_intents", url.Values{"customer": {o.Customer}, "created[gte]": {since}})
	for _, intent := range intents {
		if intent.Metadata[orderKey] == o.ID {
			return &intent, nil
		}
	}
	return nil, err
}

// Notice is what a webhook says about an order, which Order or Intent names.
type Notice struct {
	Order, Intent string
	Paid          bool
	// SetupIntent is set once a card was saved.
	SetupIntent string
	// Refunded of every Charged has gone back.
	Refunded, Charged int64
}

// Read verifies a webhook and returns what it says, which for most is nothing.
func (b Billing) Read(header http.Header, body []byte, now clock.Time) (n Notice, err error) {
	if err := (Provider{}).Verify(header, body, b.WebhookSecret, now); err != nil {
		return n, err
	}
	var e envelope
	var subject struct {
		reversal
		tagged
		PaymentStatus string `json:"payment_status"`
		SetupIntent   id     `json:"setup_intent"`
	}
	if json.Unmarshal(body, &e) == nil && json.Unmarshal(e.Data.Object, &subject) == nil {
		n = Notice{Order: subject.Metadata[orderKey], Intent: string(subject.PaymentIntent)}
	}
	switch e.Type {
	case "checkout.session.completed", "checkout.session.async_payment_succeeded":
		n.Paid, n.SetupIntent = subject.PaymentStatus == "paid", string(subject.SetupIntent)
	case "payment_intent.succeeded":
		n.Paid, n.Intent = true, subject.ID
	case "charge.refunded":
		n.Paid, n.Refunded, n.Charged = true, subject.AmountRefunded, subject.Amount
	default:
		n = Notice{}
	}
	return n, nil
}
