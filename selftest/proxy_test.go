package selftest

import (
	"crypto/tls"
	"fmt"
	"net"
	"net/http"
	"os/exec"
	"strings"
	"testing"
	"time"

	"authforge/selftest/lab"
	"authforge/selftest/rig"
)

func TestBehindTheManualsNginx(t *testing.T) {
	nginx, dir, public := lab.Tool(t, "nginx"), t.TempDir(), lab.FreeAddress(t)
	a := lab.Install(t, "AUTHFORGE_SERVER_TRUSTED_PROXIES=127.0.0.1", "AUTHFORGE_SERVER_PUBLIC_URL=https://"+public).Serve()
	roots := lab.Certificate(t, dir, time.Now().Add(time.Hour))
	const live = "/etc/letsencrypt/live/licenses.example.com/"
	site := strings.NewReplacer("127.0.0.1:8080", a.Listen, "listen 443", "listen "+public, live+"fullchain.pem", dir+"/cert.pem", live+"privkey.pem", dir+"/key.pem").
		Replace(string(contents(t, "../docs/deploy/nginx.conf")))
	for _, kind := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		site += fmt.Sprintf("%s_temp_path %s;\n", kind, dir)
	}
	settings := saved(t, "nginx.conf", fmt.Appendf(nil, "daemon off; master_process off; pid %s/pid; events {} http { access_log off; %s }", dir, site))
	lab.Spawn(t, exec.Command(nginx, "-e", "stderr", "-c", settings)).AwaitPort(t, public)

	// The customer comes from another loopback address than the proxy.
	customer := &net.Dialer{LocalAddr: &net.TCPAddr{IP: net.IPv4(127, 0, 0, 2)}}
	a.URL, a.HTTP.Transport = "https://"+public, &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DialContext: customer.DialContext}
	app := a.NewApp()
	key := app.NewLicense()
	app.Verify(app.Heartbeat(app.From("203.0.113.9").Login(key, "pc"), "pc"))
	a.Do("GET "+app.Path+"/activity").Want(200, `{"activity":[{"ip":"127.0.0.2"}]}`)
	a.Do("POST "+app.Path+"/import?dryRun=true", lab.Sheet(10_000)).Want(200, `{"created":10000}`)
	a.Do("POST /auth/validate", strings.Repeat(" ", 20_000)).Refused(413, "bad_request")
	a.Pages().SignIn(rig.Email, rig.Password).Says("Overview")
}
