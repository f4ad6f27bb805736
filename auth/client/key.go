package client

import (
	"context"
	"encoding/base64"
	"encoding/json"
	"strings"
	"time"
)

type keyRequest struct {
	AppID        string `json:"appId"`
	AppSecret    string `json:"appSecret,omitempty"`
	LicenseKey   string `json:"licenseKey,omitempty"`
	SessionToken string `json:"sessionToken,omitempty"`
	HWID         string `json:"hwid"`
	Nonce        string `json:"nonce"`
	TTLSeconds   int64  `json:"ttlSeconds,omitempty"`
}

type keyReply struct {
	Status, Error      string
	Details            []string
	Payload, Signature string
	File               string
}

func (c *Client) postKey(ctx context.Context, path string, request *keyRequest) (reply keyReply, err error) {
	request.AppID, request.HWID, request.Nonce = c.config.AppID, c.config.HWID, newNonce()
	switch err := c.post(ctx, path, request, &reply); {
	case err != nil:
		return reply, err
	case reply.Status == "failed":
		return reply, &Error{Code: reply.Error, Message: strings.Join(reply.Details, "; ")}
	case reply.Status != "success":
		return reply, ErrUnreachable
	}
	return reply, nil
}

// Login signs in with a license key.
func (c *Client) Login(ctx context.Context, licenseKey string) (*Session, error) {
	path, request := "/auth/validate", keyRequest{AppSecret: c.config.AppSecret, LicenseKey: licenseKey, TTLSeconds: int64(c.config.TTL.Seconds())}
	s := &Session{client: c, renew: func(ctx context.Context) (State, error) {
		state, token, err := c.grant(ctx, path, request)
		if err == nil {
			path, request = "/auth/heartbeat", keyRequest{SessionToken: token}
		}
		return state, err
	}}
	if err := s.Heartbeat(ctx); err != nil {
		return nil, err
	}
	return s, nil
}

func (c *Client) grant(ctx context.Context, path string, request keyRequest) (_ State, token string, err error) {
	reply, err := c.postKey(ctx, path, &request)
	if err == nil {
		err = c.verify([]byte(reply.Payload), reply.Signature)
	}
	if err != nil {
		return State{}, "", err
	}
	var payload struct {
		SessionToken, Nonce, LicenseLabel string
		Timestamp, ExpiresIn              int64
		LicenseExpiresAt                  time.Time
		AppVariables, LicenseVariables    Variables
	}
	decoded, _ := base64.StdEncoding.DecodeString(reply.Payload) // It is signed, so it is the server's.
	if json.Unmarshal(decoded, &payload) != nil || payload.Nonce != request.Nonce {
		return State{}, "", ErrNonce
	}
	return State{
		SessionExpiresAt: c.config.Now().Add(time.Duration(payload.ExpiresIn-payload.Timestamp) * time.Second),
		LicenseExpiresAt: payload.LicenseExpiresAt, Label: payload.LicenseLabel, AppVariables: payload.AppVariables, LicenseVariables: payload.LicenseVariables,
	}, payload.SessionToken, nil
}
