package forge

import (
	"encoding/base64"
	"net/http"
	"strconv"

	"github.com/google/uuid"
	"github.com/labstack/echo/v4"

	"authforge/auth"
	"authforge/internal/ratelimit"
	"authforge/internal/text"
	"authforge/internal/wire"
)

func (f front) validate(c echo.Context) error {
	var r validateRequest
	origin, err := f.read(c, auth.ActionValidate, &r)
	if err != nil {
		return err
	}
	grant, err := f.auth.Validate(origin, r.credentials(), r.seconds)
	if err != nil {
		return err
	}
	if grant.Remaining != ratelimit.Unlimited {
		c.Response().Header().Set("X-RateLimit-Remaining", strconv.Itoa(grant.Remaining))
	}
	return writeGrant(c, &grant, r.Nonce)
}

func (f front) heartbeat(c echo.Context) error {
	var r heartbeatRequest
	origin, err := f.read(c, auth.ActionHeartbeat, &r)
	if err != nil {
		return err
	}
	grant, err := f.auth.Heartbeat(origin, r.SessionToken)
	if err != nil {
		return err
	}
	return writeGrant(c, &grant, r.Nonce)
}

// writeGrant signs the payload's base64 text, which is what the SDKs verify.
func writeGrant(c echo.Context, g *auth.Grant, nonce string) error {
	plain := payload(g, nonce)
	const head = `{"status":"success","payload":"`
	reply := append(make([]byte, 0, base64.StdEncoding.EncodedLen(len(plain))+200), head...)
	reply = base64.StdEncoding.AppendEncode(reply, plain)
	signed := reply[len(head):]
	reply = g.App.Signer.AppendSignature(append(reply, `","signature":"`...), signed)
	reply = text.AppendJSON(append(reply, `","keyId":`...), g.App.Signer.KeyID)
	return wire.RawJSON(c, http.StatusOK, append(reply, '}'))
}

// payload is written field by field because its order and escaping are part of
// the protocol. The C++ SDK takes the first occurrence of a name anywhere in
// the text, so the variables come last.
func payload(g *auth.Grant, nonce string) []byte {
	l := &g.License
	b := make([]byte, 0, 512+len(g.Token)+len(g.App.Variables)+len(l.Variables))
	b = append(append(append(b, `{"sessionToken":"`...), g.Token...), '"')
	b = strconv.AppendInt(append(b, `,"timestamp":`...), g.Issued.Unix(), 10)
	b = strconv.AppendInt(append(b, `,"expiresIn":`...), g.Expires.Unix(), 10)
	b = text.AppendJSON(append(b, `,"nonce":`...), nonce)
	b = text.AppendJSON(append(b, `,"requestId":`...), uuid.NewString())
	b = g.Expires.AppendJSON(append(b, `,"sessionExpiresAt":`...))
	b = l.ExpiresAt.AppendJSON(append(b, `,"licenseExpiresAt":`...))
	b = strconv.AppendInt(append(b, `,"maxHwidSlots":`...), int64(l.Slots), 10)
	b = strconv.AppendInt(append(b, `,"hwidCount":`...), int64(l.Devices), 10)
	if l.Label != "" {
		b = text.AppendJSON(append(b, `,"licenseLabel":`...), l.Label)
	}
	b = append(append(b, `,"appVariables":`...), g.App.Variables.JSON()...)
	b = append(append(b, `,"licenseVariables":`...), l.Variables.JSON()...)
	return append(b, '}')
}
