// Package client licenses a Go program against an AuthForge server. It needs
// only the standard library, so its folder can be copied into any module.
//
// It verifies the signature and nonce of every reply that lets the program
// run, and it never ends the process: what to do is the caller's decision.
package client

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"
)

// Config says which app on which server.
type Config struct {
	BaseURL, AppID string
	// AppSecret is needed for Login only.
	AppSecret string
	// PublicKeys are the app's, in base64. List the next one too before a rotation.
	PublicKeys []string
	// HWID is sent as given, such as "tg:123". Empty means HardwareID.
	HWID string
	// Interval is the time between heartbeats; 0 means 15 minutes.
	Interval time.Duration
	// TTL is the lifetime to ask of a key's session; 0 means the server's default.
	TTL time.Duration
	// HTTPClient, Now and After default to a client with a timeout, time.Now and time.After.
	HTTPClient *http.Client
	Now        func() time.Time
	After      func(time.Duration) <-chan time.Time
}

// Client talks to one app. It is safe for concurrent use.
type Client struct {
	config Config
	keys   []ed25519.PublicKey
}

// Error is the server's refusal.
type Error struct {
	// Code is such as "revoked", "expired" or "hwid_mismatch".
	Code    string
	Message string
}

func (e *Error) Error() string { return strings.TrimSuffix("authforge: "+e.Code+": "+e.Message, ": ") }

// Is makes errors.Is(err, &Error{Code: "revoked"}) compare codes.
func (e *Error) Is(target error) bool {
	other, ok := target.(*Error)
	return ok && other.Code == e.Code
}

// Errors of the client's own.
var (
	ErrSignature = errors.New("authforge: the signature does not verify")
	ErrNonce     = errors.New("authforge: the reply is for another request")
	// ErrUnreachable wraps a failure that may pass: of the network, or of the server.
	ErrUnreachable = errors.New("authforge: the server cannot be reached")
)

// New checks a configuration. It makes no request.
func New(config Config) (*Client, error) {
	c := &Client{config: config}
	if config.AppID == "" || len(config.PublicKeys) == 0 {
		return nil, errors.New("authforge: Config needs AppID and PublicKeys")
	}
	for _, encoded := range config.PublicKeys {
		key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(encoded))
		if err != nil || len(key) != ed25519.PublicKeySize {
			return nil, fmt.Errorf("authforge: %q is not an Ed25519 public key in base64", encoded)
		}
		c.keys = append(c.keys, key)
	}
	if config.HWID == "" {
		var err error
		if c.config.HWID, err = HardwareID(); err != nil {
			return nil, err
		}
	}
	if config.Interval <= 0 {
		c.config.Interval = 15 * time.Minute
	}
	if config.HTTPClient == nil {
		c.config.HTTPClient = &http.Client{Timeout: 15 * time.Second}
	}
	if config.Now == nil {
		c.config.Now = time.Now
	}
	if config.After == nil {
		c.config.After = time.After
	}
	return c, nil
}

// HWID returns what this device is known by.
func (c *Client) HWID() string { return c.config.HWID }

func (c *Client) verify(message []byte, signature string) error {
	decoded, _ := base64.StdEncoding.DecodeString(signature) // What does not decode does not verify.
	for _, key := range c.keys {
		if ed25519.Verify(key, message, decoded) {
			return nil
		}
	}
	return ErrSignature
}

func newNonce() string { return rand.Text() }

// post sends a request, and decodes the reply whatever its status.
func (c *Client) post(ctx context.Context, path string, request, reply any) error {
	body, err := json.Marshal(request)
	if err != nil {
		return err
	}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, strings.TrimRight(c.config.BaseURL, "/")+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	req.Header.Set("Content-Type", "application/json")
	res, err := c.config.HTTPClient.Do(req)
	if err != nil {
		return fmt.Errorf("%w: %w", ErrUnreachable, err)
	}
	defer res.Body.Close()
	// A proxy's error page or a hotel's sign-in page is no verdict.
	if err := json.NewDecoder(io.LimitReader(res.Body, 1<<20)).Decode(reply); err != nil || res.StatusCode >= http.StatusInternalServerError {
		return fmt.Errorf("%w: status %d", ErrUnreachable, res.StatusCode)
	}
	return nil
}

// passing reports a failure that says nothing about the license.
func passing(err error) bool {
	var refusal *Error
	if errors.As(err, &refusal) {
		return refusal.Code == "rate_limited" || refusal.Code == "no_credits" || refusal.Code == "app_burn_cap_reached"
	}
	return errors.Is(err, ErrUnreachable)
}
