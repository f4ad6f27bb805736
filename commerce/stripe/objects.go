package stripe

import (
	"cmp"
	"encoding/json"
)

// The parts of Stripe's objects that matter here. Where 2025-03-31.basil moved
// a field, both places are read: an event's api_version cannot be trusted to tell.

// id is a reference, which Stripe sends as a string or, expanded, as the object.
type id string

func (i *id) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return json.Unmarshal(data, (*string)(i))
	}
	var expanded object
	err := json.Unmarshal(data, &expanded)
	*i = id(expanded.ID)
	return err
}

type object struct {
	ID string `json:"id"`
}

func (o object) cursor() string { return o.ID }

type envelope struct {
	ID      string `json:"id"`
	Type    string `json:"type"`
	Created int64  `json:"created"`
	Data    struct {
		Object json.RawMessage `json:"object"`
	} `json:"data"`
}

// buyer is how sessions, invoices, subscriptions and charges name theirs. In a
// session, customer_email is only what the form was filled in with.
type buyer struct {
	Customer        id     `json:"customer"`
	CustomerEmail   string `json:"customer_email"`
	CustomerDetails struct {
		Email string `json:"email"`
	} `json:"customer_details"`
}

type session struct {
	object
	Mode          string      `json:"mode"`
	PaymentStatus string      `json:"payment_status"`
	AmountTotal   int64       `json:"amount_total"`
	PaymentIntent id          `json:"payment_intent"`
	Subscription  id          `json:"subscription"`
	Invoice       id          `json:"invoice"`
	LineItems     *list[item] `json:"line_items"`
}

func (s session) paid() bool {
	return s.PaymentStatus == "paid" || s.PaymentStatus == "no_payment_required"
}

type item struct {
	object
	Price    id   `json:"price"`
	Quantity *int `json:"quantity"`
}

type invoice struct {
	object
	BillingReason string `json:"billing_reason"`
	AmountPaid    int64  `json:"amount_paid"`
	Created       int64  `json:"created"`
	PaymentIntent id     `json:"payment_intent"`
	Charge        id     `json:"charge"`
	Subscription  id     `json:"subscription"`
	Parent        struct {
		SubscriptionDetails struct {
			Subscription id `json:"subscription"`
		} `json:"subscription_details"`
	} `json:"parent"`
	Payments list[invoicePayment] `json:"payments"`
	Lines    list[line]           `json:"lines"`
}

func (i invoice) subscription() id {
	return cmp.Or(i.Subscription, i.Parent.SubscriptionDetails.Subscription)
}

type line struct {
	object
	Amount int64 `json:"amount"`
	Price  id    `json:"price"`
	Period struct {
		End int64 `json:"end"`
	} `json:"period"`
	Pricing struct {
		PriceDetails struct {
			Price id `json:"price"`
		} `json:"price_details"`
	} `json:"pricing"`
	Parent struct {
		Item    proration `json:"subscription_item_details"`
		Invoice proration `json:"invoice_item_details"`
	} `json:"parent"`
	proration
}

type proration struct {
	Proration        bool `json:"proration"`
	ProrationDetails struct {
		CreditedItems *struct{} `json:"credited_items"`
	} `json:"proration_details"`
}

func (l line) price() string { return string(cmp.Or(l.Price, l.Pricing.PriceDetails.Price)) }

func (l line) prorated() bool {
	return l.Proration || l.Parent.Item.Proration || l.Parent.Invoice.Proration
}

// credit reports a line that gives back the unused time of an old price.
func (l line) credit() bool {
	return l.Amount < 0 || l.ProrationDetails.CreditedItems != nil || l.Parent.Item.ProrationDetails.CreditedItems != nil
}

type invoicePayment struct {
	object
	Invoice    id    `json:"invoice"`
	AmountPaid int64 `json:"amount_paid"`
	Payment    struct {
		PaymentIntent id `json:"payment_intent"`
		Charge        id `json:"charge"`
	} `json:"payment"`
}

type subscription struct {
	object
	Status string     `json:"status"`
	Items  list[item] `json:"items"`
}

// reversal is a charge that was refunded, a refund or a dispute.
type reversal struct {
	object
	Status         string `json:"status"`
	Amount         int64  `json:"amount"`
	AmountRefunded int64  `json:"amount_refunded"`
	Refunded       bool   `json:"refunded"`
	Charge         id     `json:"charge"`
	PaymentIntent  id     `json:"payment_intent"`
	Invoice        id     `json:"invoice"`
}
