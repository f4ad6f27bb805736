package client

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// License is what a verified offline file grants. A zero time means never.
type License struct {
	LicenseKey, JTI, Label                string
	IssuedAt, ExpiresAt, LicenseExpiresAt time.Time
	AppVariables, LicenseVariables        Variables
}

// ErrFile means that a file is not a license file that this package reads.
var ErrFile = errors.New("authforge: this is not a whole license file")

var licenseArmor = regexp.MustCompile(`(?s)-----BEGIN AUTHFORGE LICENSE-----.*?\n[ \t]*\n(.*?)-----END AUTHFORGE LICENSE-----\s*` +
	`-----BEGIN AUTHFORGE SIGNATURE-----(.*?)-----END AUTHFORGE SIGNATURE-----`)

// VerifyFile checks an offline license file without the network. A genuine file
// that does not apply gives an Error: "wrong_app", "expired" or "hwid_mismatch".
func (c *Client) VerifyFile(file []byte) (License, error) {
	// The signed parts are ASCII, so dropping zeros reads UTF-16 too.
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(string(bytes.ReplaceAll(file, []byte{0}, nil)))
	parts := licenseArmor.FindStringSubmatch(text)
	if parts == nil {
		return License{}, ErrFile
	}
	payload, signature := strings.Join(strings.Fields(parts[1]), ""), strings.Join(strings.Fields(parts[2]), "")
	if err := c.verify([]byte(payload), signature); err != nil {
		return License{}, err
	}
	var p struct {
		License
		V          int
		Typ, AppID string
		HWID       struct {
			Mode  string
			HWIDs []string
		}
	}
	plain, _ := base64.StdEncoding.DecodeString(payload) // It is signed, so it is the server's.
	switch {
	case json.Unmarshal(plain, &p) != nil || p.V != 1 || p.Typ != "authforge-license":
		return License{}, ErrFile
	case !strings.EqualFold(p.AppID, strings.TrimSpace(c.config.AppID)):
		return License{}, &Error{Code: "wrong_app", Message: "the file is for another app"}
	case !p.ExpiresAt.IsZero() && !p.ExpiresAt.After(c.config.Now()):
		return License{}, &Error{Code: "expired", Message: "the file has expired"}
	case p.HWID.Mode != "any" && !slices.Contains(p.HWID.HWIDs, c.config.HWID):
		return License{}, &Error{Code: "hwid_mismatch", Message: "the file is for another device"}
	}
	return p.License, nil
}

// ActivateOffline asks the server for this device's license file, verifies it,
// and returns it to be saved.
func (c *Client) ActivateOffline(ctx context.Context, licenseKey string) ([]byte, error) {
	reply, err := c.postKey(ctx, "/auth/offline/activate", &keyRequest{AppSecret: c.config.AppSecret, LicenseKey: licenseKey})
	if err == nil {
		_, err = c.VerifyFile([]byte(reply.File))
	}
	if err != nil {
		return nil, err
	}
	return []byte(reply.File), nil
}

// ActivationRequest returns the .authforge-request file with which a device
// that has no network asks for its license file. licenseKey may be empty.
func (c *Client) ActivationRequest(licenseKey string) []byte {
	plain, _ := json.Marshal(struct { // Strings and numbers always encode.
		V          int    `json:"v"`
		Typ        string `json:"typ"`
		AppID      string `json:"appId"`
		HWID       string `json:"hwid"`
		CreatedAt  string `json:"createdAt"`
		LicenseKey string `json:"licenseKey,omitempty"`
	}{1, "authforge-activation-request", c.config.AppID, c.config.HWID, c.config.Now().UTC().Format("2006-01-02T15:04:05.000Z"), licenseKey})
	payload := base64.StdEncoding.AppendEncode(nil, plain)
	sum := sha256.Sum256(payload)
	file := fmt.Appendf(nil, "-----BEGIN AUTHFORGE ACTIVATION REQUEST-----\nVersion: 1\nApp-Id: %s\nChecksum: %x\n\n", c.config.AppID, sum[:8])
	for line := range slices.Chunk(payload, 64) {
		file = append(append(file, line...), '\n')
	}
	return append(file, "-----END AUTHFORGE ACTIVATION REQUEST-----\n"...)
}
