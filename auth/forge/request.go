package forge

import (
	"errors"
	"strconv"

	"github.com/labstack/echo/v4"

	"authforge/auth"
	"authforge/internal/fault"
	"authforge/internal/text"
	"authforge/internal/wire"
)

const maxIDLength = 256

// request has the fields of all routes; each route checks the ones it needs.
type request struct {
	AppID        string  `json:"appId"`
	AppSecret    string  `json:"appSecret"`
	LicenseKey   string  `json:"licenseKey"`
	SessionToken string  `json:"sessionToken"`
	HWID         string  `json:"hwid"`
	Nonce        string  `json:"nonce"`
	TTLSeconds   seconds `json:"ttlSeconds"`

	RevokeLicense *bool `json:"revokeLicense"`
	BlacklistHWID *bool `json:"blacklistHwid"`
	BlacklistIP   *bool `json:"blacklistIp"`
}

// seconds is a JSON number of any size: one past float64 becomes infinite.
type seconds float64

func (s *seconds) UnmarshalJSON(data []byte) error {
	value, err := strconv.ParseFloat(string(data), 64)
	if errors.Is(err, strconv.ErrSyntax) && string(data) != "null" {
		return fault.Invalid("ttlSeconds", "must be a number, not %.40s", data)
	}
	*s = seconds(value)
	return nil
}

// read decodes a request and checks its shape, naming every field at fault.
func (f front) read(c echo.Context, action string, shape func(*request) error) (*request, auth.Request, error) {
	r := new(request)
	err := wire.ReadClient(c, r)
	if err == nil {
		err = errors.Join(text.Length("appId", r.AppID, 1, maxIDLength), auth.CheckHWID("hwid", r.HWID), shape(r))
	}
	origin := auth.Request{AppID: r.AppID, HWID: r.HWID, Client: f.peers.Client(c.Request())}
	if err != nil {
		f.auth.Malformed(action, origin, err)
	}
	return r, origin, err
}

func (r *request) hasCredentials() error {
	return errors.Join(
		text.Length("appSecret", r.AppSecret, 1, maxIDLength),
		text.Length("licenseKey", text.Trim(r.LicenseKey), 1, auth.MaxKeyLength),
		text.Length("nonce", r.Nonce, 1, auth.MaxNonceLength),
	)
}

func (r *request) hasSession() error {
	return errors.Join(text.Length("sessionToken", r.SessionToken, 1, wire.ClientLimit), text.Length("nonce", r.Nonce, 1, auth.MaxNonceLength))
}

func (r *request) credentials() auth.Credentials {
	return auth.Credentials{AppSecret: r.AppSecret, LicenseKey: r.LicenseKey, Nonce: r.Nonce}
}
