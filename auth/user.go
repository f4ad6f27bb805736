package auth

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/secret"
	"authforge/internal/text"
	"authforge/store"
)

// MaxUsername is the length of the longest username.
const MaxUsername = 64

// FoldName returns the form in which usernames are compared. It is part of the stored format.
func FoldName(name string) string { return cases.Fold().String(norm.NFKC.String(text.Trim(name))) }

func checkName(name string) error {
	if strings.ContainsFunc(name, func(r rune) bool { return r != ' ' && text.Invisible(r) }) {
		return fault.Invalid("username", "must have no invisible characters")
	}
	return text.Length("username", name, 1, MaxUsername)
}

// Subscription is a user's usable license for a product.
type Subscription struct {
	ID        string
	Product   store.Product
	StartedAt clock.Time
	ExpiresAt clock.Time
}

// holdings returns an attempt for each of a user's licenses, newest first.
func holdings(q store.Queries, a *attempt, userID int64) ([]*attempt, error) {
	licenses, err := q.LicensesOfUser(userID)
	all := make([]*attempt, len(licenses))
	for i := 0; i < len(licenses) && err == nil; i++ {
		all[i] = new(*a)
		err = all[i].read(q, licenses[i].FoldedKey)
	}
	if err != nil {
		return nil, err
	}
	return all, nil
}

// subscriptions lists a user's products, oldest first. One whose slots other
// devices hold is left out, or any license would unlock all the user's others.
func subscriptions(q store.Queries, a *attempt, userID int64) ([]Subscription, error) {
	held, err := holdings(q, a, userID)
	if err != nil {
		return []Subscription{}, err
	}
	return subscriptionsOf(q, held)
}

func subscriptionsOf(q store.Queries, held []*attempt) (list []Subscription, err error) {
	list = []Subscription{}
	for _, h := range slices.Backward(held) {
		if l := h.license; l.ProductID != "" && h.usable() == nil && h.fits() == nil && (l.LeaseSeconds == 0 || l.Bound) {
			product, productErr := q.Product(l.AppID, l.ProductID)
			id := "sub_" + hex.EncodeToString(secret.Hash(fmt.Sprint(h.app.PublicID, " ", l.ID))[:8])
			list, err = append(list, Subscription{id, product, cmp.Or(l.RedeemedAt, l.ActivatedAt), l.ExpiresAt}), fault.First(err, productErr)
		}
	}
	return list, err
}

// holdSeats renews or takes the floating seat of each of a user's products, and
// returns the user's holdings as they then stand.
func (s *Service) holdSeats(a *attempt, userID int64) ([]*attempt, error) {
	held, err := holdings(s.store.Checks, a, userID)
	floating := false
	for _, h := range held {
		if h.license.ProductID != "" && h.license.LeaseSeconds != 0 {
			floating = true
			if refusal := s.admit(h, 0); fault.As(refusal) == nil {
				err = fault.First(err, refusal)
			}
		}
	}
	if err != nil || !floating {
		return held, err
	}
	return holdings(s.store.Checks, a, userID)
}

// owner returns the user of the attempt's license, making a passwordless one at first use.
func owner(tx *store.Tx, a *attempt) (store.User, error) {
	if a.license.UserID != 0 {
		return tx.User(a.license.UserID)
	}
	u := store.User{AppID: a.app.ID, PublicID: secret.ID("usr_")}
	err := tx.SaveUser(&u)
	if a.license.UserID = u.ID; a.license.TrialDays != 0 {
		return u, fault.First(err, tx.SetTrialUser(a.license.ID, a.HWID, u.ID))
	}
	return u, fault.First(err, tx.SetOwner(a.license.License))
}

// claim gives the attempt's license to a user, which happens once. A key that
// was only ever used bare is still free to claim.
func claim(tx *store.Tx, a *attempt, userID int64) error {
	if a.license.TrialDays != 0 {
		return ErrTrialShared
	}
	if err := a.unclaimed(); err != nil {
		return err
	}
	a.license.UserID, a.license.RedeemedAt = userID, tx.Now
	return tx.SetOwner(a.license.License)
}
