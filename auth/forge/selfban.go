package forge

import (
	"net/http"

	"github.com/labstack/echo/v4"

	"authforge/auth"
	"authforge/internal/text"
	"authforge/internal/wire"
)

type banReply struct {
	Status          string `json:"status"`
	LicenseRevoked  bool   `json:"licenseRevoked"`
	HWIDBlacklisted bool   `json:"hwidBlacklisted"`
	IPBlacklisted   bool   `json:"ipBlacklisted"`
}

// inSession tells the two styles of self-ban apart. A request with neither a
// token nor credentials is a session request whose token is missing.
func (r *request) inSession() bool {
	return r.SessionToken != "" || r.AppSecret == "" && r.LicenseKey == ""
}

func (r *request) isBan() error {
	if r.inSession() {
		return text.Length("nonce", r.Nonce, 0, auth.MaxNonceLength)
	}
	return r.hasCredentials()
}

func (f front) selfBan(c echo.Context) error {
	r, origin, err := f.read(c, auth.ActionSelfBan, (*request).isBan)
	if err != nil {
		return err
	}
	flag := func(given *bool, fallback bool) bool { return given == nil && fallback || given != nil && *given }
	ask := auth.Ban{License: flag(r.RevokeLicense, r.inSession()), HWID: flag(r.BlacklistHWID, true), Address: flag(r.BlacklistIP, true)}
	var done auth.Ban
	if r.inSession() {
		done, err = f.auth.SelfBanSession(origin, r.SessionToken, ask)
	} else {
		done, err = f.auth.SelfBan(origin, r.credentials(), ask)
	}
	if err != nil {
		return err
	}
	return wire.JSON(c, http.StatusOK, banReply{"success", done.License, done.HWID, done.Address})
}
