package lemon

import (
	"cmp"
	"context"
	"encoding/json"
	"net/url"
	"strings"

	"authforge/commerce"
)

func ref(kind string, of id) string { return commerce.Ref(name, kind, string(of)) }

// Translate implements commerce.Provider.
func (p Provider) Translate(ctx context.Context, body []byte, apiKey string) ([]commerce.Fact, error) {
	var e envelope
	if json.Unmarshal(body, &e) != nil || e.Meta.EventName == "" {
		return nil, commerce.Unreadable("it is not a Lemon Squeezy event")
	}
	t := translation{ctx, p.Base, apiKey}
	var translate func(event string, r resource) ([]commerce.Fact, error)
	switch e.Meta.EventName {
	case "order_created", "order_refunded":
		translate = t.order
	case "subscription_payment_success", "subscription_payment_recovered", "subscription_payment_refunded":
		translate = t.invoice
	case "subscription_created", "subscription_updated", "subscription_plan_changed", "subscription_cancelled", "subscription_resumed", "subscription_expired":
		translate = subscription
	default:
		return nil, &commerce.Skip{Reason: commerce.ReasonUnmappedType}
	}
	var r resource
	if json.Unmarshal(e.Data, &r) != nil || r.ID == "" {
		return nil, commerce.Unreadable("data is not what " + e.Meta.EventName + " has")
	}
	return translate(e.Meta.EventName, r)
}

// refund reads an order or an invoice, either of which may keep the status paid.
func refund(r resource, f commerce.Fact) commerce.Fact {
	a := r.Attributes
	f.Kind, f.At = commerce.Refunded, a.UpdatedAt
	f.Full = a.Refunded || a.Total > 0 && a.RefundedAmount >= a.Total || a.Status == "refunded" && a.RefundedAmount == 0
	return f
}

func (t translation) order(event string, r resource) (_ []commerce.Fact, err error) {
	a := r.Attributes
	f := commerce.Fact{Kind: commerce.Purchased, ID: ref("order", r.ID), At: a.CreatedAt, Payment: []string{ref("order", r.ID)}, Charged: a.Total}
	if event == "order_refunded" {
		return []commerce.Fact{refund(r, f)}, nil
	}
	if a.Status != "paid" && a.Status != "partial_refund" {
		return nil, &commerce.Skip{Reason: commerce.ReasonUnpaid}
	}
	var items []item
	if t.key != "" {
		items, err = t.orderItems(r.ID)
	}
	// A key that has run out must not stop an order that names its variant.
	if a.FirstOrderItem.VariantID != "" && (commerce.Permanent(err) || err == nil && len(items) == 0) {
		items, err = []item{a.FirstOrderItem}, nil
	}
	for _, i := range items {
		if i.VariantID != "" {
			f.Items = append(f.Items, commerce.Item{Price: string(i.VariantID), Quantity: i.Quantity})
		}
	}
	switch {
	case err != nil || len(f.Items) > 0:
		return []commerce.Fact{f}, err
	case t.key == "":
		return nil, &commerce.Skip{Reason: commerce.ReasonKeyRequired}
	}
	return nil, &commerce.Skip{Reason: commerce.ReasonNoItems}
}

// invoice has no order, variant or period end; those are the subscription's.
func (t translation) invoice(event string, r resource) ([]commerce.Fact, error) {
	a := r.Attributes
	f := commerce.Fact{
		Kind: commerce.Paid, ID: string(r.ID), At: a.CreatedAt, Payment: []string{ref("invoice", r.ID)}, Subscription: ref("subscription", a.SubscriptionID),
		First: a.BillingReason == "initial", Renewal: a.BillingReason == "renewal",
	}
	if f.Subscription == "" {
		return nil, commerce.Unreadable("it names no subscription")
	}
	if strings.HasSuffix(event, "_refunded") {
		f.Renewal = false
		f = refund(r, f)
	}
	if t.key == "" {
		return []commerce.Fact{f}, nil
	}
	var current struct {
		Data resource `json:"data"`
	}
	if err := t.get("/v1/subscriptions/"+url.PathEscape(string(a.SubscriptionID)), &current); commerce.Permanent(err) {
		return []commerce.Fact{f}, nil
	} else if err != nil {
		return nil, err
	}
	current.Data.ID = a.SubscriptionID
	return []commerce.Fact{f, plan(current.Data)}, nil
}

// plan ties a subscription to its order, and tells its variant and paid-until time.
func plan(r resource) commerce.Fact {
	a := r.Attributes
	f := commerce.Fact{Kind: commerce.Planned, At: a.UpdatedAt, Subscription: ref("subscription", r.ID), Payment: commerce.Refs(ref("order", a.OrderID))}
	if a.VariantID != "" {
		f.Items = []commerce.Item{{Price: string(a.VariantID)}}
	}
	// In any other status, renews_at is only the next try at collecting.
	if a.Status == "active" || a.Status == "on_trial" {
		f.Until, f.Trial = a.RenewsAt, a.Status == "on_trial"
	}
	return f
}

func subscription(event string, r resource) ([]commerce.Fact, error) {
	a, planned := r.Attributes, plan(r)
	state := commerce.Fact{Kind: commerce.Running, At: cmp.Or(a.UpdatedAt, a.CreatedAt), Subscription: planned.Subscription}
	switch {
	case event == "subscription_expired", a.Status == "expired":
		state.Kind = commerce.Ended
	case event == "subscription_resumed":
		state.Kind = commerce.Resumed
	case event == "subscription_cancelled", a.Status == "cancelled":
		state.Kind, state.Until = commerce.Canceled, a.EndsAt
	case event == "subscription_created":
		planned.Items = nil // The order has said what was bought.
		return []commerce.Fact{planned}, nil
	}
	return []commerce.Fact{planned, state}, nil
}
