package auth

import (
	"slices"

	"authforge/internal/clock"
	"authforge/internal/fault"
	"authforge/internal/secret"
	"authforge/internal/text"
	"authforge/store"
)

// SignIn is a request for a stored session. Action says which of the other
// fields count: ActionValidate takes a bare key, ActionRegister all three, and
// ActionLogin the name and password with an optional key to redeem.
type SignIn struct {
	Action                  string
	Key, Username, Password string
	// Nonce, unless empty, may not be used again.
	Nonce string
}

// Check refuses a request that lacks what its action needs.
func (in SignIn) Check() error {
	key := text.Length("key", text.Trim(in.Key), 1, MaxKeyLength)
	if in.Action == ActionValidate {
		return key
	}
	if in.Action == ActionLogin && in.Key == "" {
		key = nil
	}
	return fault.First(key, text.Length("username", text.Trim(in.Username), 1, MaxUsername), text.Length("password", in.Password, 1, secret.MaxPassword))
}

// Visit is the state of a stored session. App is set whenever it is known, also
// beside an error, so that a front can sign its refusal.
type Visit struct {
	App *App
	// Token is set when the session has just begun.
	Token         string
	Session       store.Session
	User          store.User
	License       store.Standing
	Subscriptions []Subscription
	Now           clock.Time
}

// SignIn starts a session.
func (s *Service) SignIn(req Request, in SignIn) (Visit, error) {
	a := s.begin(in.Action, req, in.Key)
	var v Visit
	err := s.vetSignIn(a, in)
	if err == nil {
		switch in.Action {
		case ActionRegister:
			v, err = s.register(a, in)
		case ActionLogin:
			v, err = s.logIn(a, in)
		default:
			v, err = s.enter(a, func(tx *store.Tx) (store.User, error) { return owner(tx, a) })
		}
	}
	if err == nil {
		s.admitted(a)
	}
	return s.conclude(a, v, err)
}

func (s *Service) vetSignIn(a *attempt, in SignIn) error {
	_, throttled := s.throttle(a, s.signInByIP)
	if err := fault.First(throttled, s.look(a)); err != nil {
		return err
	}
	if err := a.screen(); err != nil || in.Nonce == "" {
		return err
	}
	return s.spendNonce(a, FoldName(in.Username)+" "+in.Nonce)
}

// enter admits the attempt's license and opens a session for the user that
// identify returns, all or nothing.
func (s *Service) enter(a *attempt, identify func(*store.Tx) (store.User, error)) (v Visit, err error) {
	if err := s.mayActivate(a, 1); err != nil {
		return v, err
	}
	v.Token = secret.Token("")
	err = s.store.Write(func(tx *store.Tx) (err error) {
		if err := s.activate(tx, a, 1); err != nil {
			return err
		}
		if v.User, err = identify(tx); err != nil {
			return err
		}
		v.Session = store.Session{
			AppID: a.app.ID, UserID: v.User.ID, PublicID: secret.ID("ses_"), Hash: secret.Hash(v.Token),
			FoldedKey: a.license.FoldedKey, Bound: a.license.Bound, API: a.API, HWID: a.HWID, IP: a.Client.Addr.String(),
		}
		if err := fault.First(tx.InsertSession(&v.Session, a.app.Settings.MaxSessions), s.seatProducts(tx, a, v.User.ID)); err != nil {
			return err
		}
		v.Subscriptions, err = subscriptions(tx.Queries, a, v.User.ID)
		return err
	})
	return v, err
}

// seatProducts gives the device a slot of each of the user's products that has one free.
func (s *Service) seatProducts(tx *store.Tx, a *attempt, userID int64) error {
	held, err := holdings(tx.Queries, a, userID)
	for _, h := range held {
		if h.license.ProductID != "" && (h.needsSlot() || h.license.LeaseSeconds != 0) && s.mayActivate(h, 0) == nil {
			err = fault.First(err, s.activate(tx, h, 0))
		}
	}
	return err
}

func (s *Service) register(a *attempt, in SignIn) (Visit, error) {
	name := text.Trim(in.Username)
	// The key is checked before the slow hash, which only its holder may cause.
	if err := fault.First(checkName(name), a.usable(), a.unclaimed(), s.mayActivate(a, 1)); err != nil {
		return Visit{}, err
	}
	hash, err := secret.HashPassword(in.Password)
	if err != nil {
		return Visit{}, err
	}
	return s.enter(a, func(tx *store.Tx) (store.User, error) {
		u, err := owner(tx, a)
		if err := fault.First(err, claim(tx, a, u.ID)); err != nil {
			return u, err
		}
		u.Name, u.FoldedName, u.PasswordHash = store.OptionalText(name), FoldName(name), hash
		if err = tx.SaveUser(&u); store.Duplicate(err) {
			err = ErrNameTaken
		}
		return u, err
	})
}

func (a *attempt) unclaimed() error {
	if a.license.RedeemedAt != 0 {
		return ErrKeyUsed
	}
	return nil
}

func (s *Service) logIn(a *attempt, in SignIn) (Visit, error) {
	u, err := s.checkPassword(a, in)
	if err != nil {
		return Visit{}, err
	}
	// A program may send its key with every login; the user's own is no error.
	redeeming := in.Key != "" && a.license.UserID != u.ID
	if redeeming {
		err = a.unclaimed()
	} else {
		err = s.chooseLicense(a, u.ID, func(h *attempt) error { return fault.First(h.usable(), h.fits()) })
	}
	if err != nil {
		return Visit{}, err
	}
	return s.enter(a, func(tx *store.Tx) (store.User, error) {
		// The password may have been changed while it was being checked.
		if current, err := tx.User(u.ID); err != nil || current.PasswordHash != u.PasswordHash {
			return u, ErrWrongLogin
		}
		if !redeeming {
			return u, nil
		}
		return u, claim(tx, a, u.ID)
	})
}

// checkPassword makes a wrong name and a wrong password look and take the same.
func (s *Service) checkPassword(a *attempt, in SignIn) (store.User, error) {
	who := subject{appID: a.app.ID, key: FoldName(in.Username)}
	if err := s.guesses.Allow(who, a.now); err != nil {
		return store.User{}, err
	}
	u, err := s.store.Checks.UserByName(who.appID, who.key)
	if err != nil && !store.Missing(err) {
		return u, err
	}
	right, err := secret.CheckPassword(in.Password, u.PasswordHash)
	if !right && err == nil {
		return u, ErrWrongLogin
	}
	if s.guesses.Return(who, a.now); err == nil && u.Banned {
		err = ErrUserBanned
	}
	return u, err
}

// chooseLicense makes the attempt's license one of the user's that passes a
// check, preferring one that needs no new slot. If none does, it returns the
// refusal that the user can most likely do something about.
func (s *Service) chooseLicense(a *attempt, userID int64, check func(*attempt) error) error {
	held, err := holdings(s.store.Checks, a, userID)
	if err != nil || len(held) == 0 {
		return fault.First(err, ErrNoLicense)
	}
	rank := func(h *attempt) int {
		switch {
		case check(h) == nil && !h.needsSlot():
			return 0
		case check(h) == nil:
			return 1
		case h.usable() == nil:
			return 2
		}
		return 3
	}
	best := slices.MinFunc(held, func(x, y *attempt) int { return rank(x) - rank(y) })
	*a = *best
	return check(best)
}
