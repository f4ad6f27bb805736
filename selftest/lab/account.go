package lab

import (
	"sync"

	"authforge/admin"
	"authforge/auth"
	"authforge/internal/secret"
	"authforge/selftest/rig"
	"authforge/store"
)

// Hosted adds a metered account with some credits, and returns its client.
func Hosted(r *rig.Rig, credits int64) (rig.Client, store.Account) {
	r.T.Helper()
	account := store.Account{PublicID: secret.ID("acc_"), Email: secret.ID("") + "@example.com", Metered: true}
	r.Must(r.Server.Store.Write(func(tx *store.Tx) error {
		if err := tx.InsertAccount(&account); err != nil {
			return err
		}
		_, err := r.Server.Auth.Meter.Post(tx, store.CreditEntry{AccountID: account.ID, Kind: "grant", Amount: credits})
		return err
	}))
	key, err := r.Server.Admin.CreateAPIKey(admin.Owner(auth.Actor{Name: "lab"}, account), admin.NewAPIKey{Name: "lab", Scopes: admin.Scopes{admin.ScopeAll}})
	r.Must(err)
	return r.As(key.Secret), account
}

// Scoped returns the operator's client with a key that has only some scopes.
func Scoped(r *rig.Rig, scopes ...string) rig.Client {
	r.T.Helper()
	key, err := r.Server.Admin.CreateAPIKey(r.Operator(), admin.NewAPIKey{Name: "scoped", Scopes: scopes})
	r.Must(err)
	return r.As(key.Secret)
}

// HoldWriter keeps the writer busy, as a stalled disk would, until release is called.
func HoldWriter(r *rig.Rig) (release func()) {
	held, released := make(chan struct{}), make(chan struct{})
	go func() {
		_ = r.Server.Store.Write(func(*store.Tx) error {
			close(held)
			<-released
			return nil
		})
	}()
	<-held
	release = sync.OnceFunc(func() { close(released) })
	r.T.Cleanup(release)
	return release
}
