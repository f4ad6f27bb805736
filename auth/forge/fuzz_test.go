package forge_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"authforge/selftest/rig"
)

func post(r *rig.Rig, path, body string) *httptest.ResponseRecorder {
	reply := httptest.NewRecorder()
	r.Server.Router.ServeHTTP(reply, httptest.NewRequest(http.MethodPost, path, strings.NewReader(body)))
	return reply
}

func FuzzRequest(f *testing.F) {
	r := rig.New(f, rig.Quiet)
	app := r.NewApp(`{"appId":"app","appSecret":"0123456789abcdef"}`)
	key := app.NewLicense()
	f.Add(app.Credentials(key, "pc", `{"ttlSeconds":1e3,"blacklistIp":false}`))
	f.Add(rig.JSON(`{"appId":"app","sessionToken":$,"hwid":"pc","nonce":"n"}`, app.Login(key, "pc")))
	f.Add("\ufeff{\"hwid\":[{}]}")
	f.Fuzz(func(t *testing.T, body string) {
		for _, path := range []string{"/auth/validate", "/auth/heartbeat", "/auth/selfban"} {
			reply := post(r, path, body)
			status := rig.Document{T: t, What: path, Body: reply.Body.String()}.Get("status")
			if reply.Code >= 500 || (reply.Code == 200) != (status == "success") {
				t.Errorf("%s: %d %s", path, reply.Code, reply.Body)
			}
		}
	})
}

// BenchmarkValidateKnownDevice leaves out the network, and includes the
// telemetry that is written behind the replies.
func BenchmarkValidateKnownDevice(b *testing.B) {
	r := rig.New(b, rig.Quiet)
	app := r.NewApp()
	key := app.NewLicense()
	app.Login(key, "pc")
	b.ReportAllocs()
	for b.Loop() {
		if reply := post(r, "/auth/validate", app.Credentials(key, "pc")); reply.Code != 200 {
			b.Fatal(reply.Body)
		}
	}
}
