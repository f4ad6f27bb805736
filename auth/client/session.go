package client

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"
)

// retryInterval is the longest wait after a heartbeat that got no verdict.
const retryInterval = 30 * time.Second

// Variables are an app's or a license's. Decode a value with json.Unmarshal.
type Variables map[string]json.RawMessage

// Subscription is a product that a user may run.
type Subscription struct {
	ID        string          `json:"id"`
	ProductID string          `json:"product_id"`
	Name      string          `json:"name"`
	Level     int             `json:"level"`
	Features  json.RawMessage `json:"features"`
	StartedAt time.Time       `json:"started_at"`
	// ExpiresAt is zero for lifetime.
	ExpiresAt time.Time `json:"expires_at"`
}

// State is what the server last said.
type State struct {
	// SessionExpiresAt is by this machine's clock, even if that is set wrong.
	SessionExpiresAt time.Time
	// LicenseExpiresAt is zero for lifetime.
	LicenseExpiresAt time.Time
	Label            string
	AppVariables     Variables
	LicenseVariables Variables
	// Subscriptions are those of a session that began with a password.
	Subscriptions []Subscription
}

// Session is a permission to run, which heartbeats renew. It is safe for concurrent use.
type Session struct {
	client *Client
	// requests keeps two requests from spending one nonce.
	requests sync.Mutex
	renew    func(context.Context) (State, error)

	mu    sync.Mutex
	state State
}

// State returns what the server last said. Its maps and slices must not be changed.
func (s *Session) State() State {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.state
}

// update makes a request, and keeps the state that it returns.
func (s *Session) update(ctx context.Context, request func(context.Context) (State, error)) error {
	s.requests.Lock()
	defer s.requests.Unlock()
	state, err := request(ctx)
	if err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.state = state
	}
	return err
}

// Heartbeat renews the session once.
func (s *Session) Heartbeat(ctx context.Context) error { return s.update(ctx, s.renew) }

// Run sends heartbeats until ctx ends or the program may no longer run, and
// returns why. It rides out failures of the network and the server until the
// session expires. onRenewal, unless nil, is called after each heartbeat.
func (s *Session) Run(ctx context.Context, onRenewal func(State)) error {
	config := s.client.config
	left := func() time.Duration { return s.State().SessionExpiresAt.Sub(config.Now()) }
	// A session shorter than the interval, such as a floating seat's, is still renewed in time.
	for wait := min(config.Interval, left()/3); ; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-config.After(max(wait, 10*time.Millisecond)):
		}
		switch err := s.Heartbeat(ctx); {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			if wait = min(config.Interval, max(left()/3, time.Second/4)); onRenewal != nil {
				onRenewal(s.State())
			}
		case !passing(err):
			return err
		case left() <= 0:
			return fmt.Errorf("%w: %w", &Error{Code: "session_expired"}, err)
		default:
			wait = min(config.Interval, retryInterval, left())
		}
	}
}
