package peer

import (
	"log/slog"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
)

// Client is where a request came from.
type Client struct {
	Addr netip.Addr
	// Proxy is set when Addr is, or looks like, a proxy in front of the
	// client. Banning that address would lock out every customer.
	Proxy bool
}

// Network is what rate limits count by: the address, or its /64 for IPv6,
// since one subscriber holds a whole /64.
func (c Client) Network() netip.Addr {
	if c.Addr.Is6() {
		return netip.PrefixFrom(c.Addr, 64).Masked().Addr()
	}
	return c.Addr
}

// Resolver finds the client behind trusted proxies.
type Resolver struct {
	trusted Ranges
	log     *slog.Logger
	suspect atomic.Pointer[netip.Addr]
}

// NewResolver returns a resolver that believes the given proxies.
func NewResolver(trusted Ranges, log *slog.Logger) *Resolver {
	return &Resolver{trusted: trusted, log: log}
}

// Client returns the peer, unless it is a trusted proxy: then the rightmost
// entry of X-Forwarded-For that is not trusted. No other header counts.
func (r *Resolver) Client(req *http.Request) Client {
	addr, _ := ParseAddr(req.RemoteAddr)
	if !r.trusted.Contains(addr) {
		proxy := Private(addr) && forwards(req.Header)
		if proxy && r.suspect.Swap(new(addr)) == nil {
			r.log.Warn("requests come through a proxy that is not trusted, so all clients share its rate limits; add it to server.trusted_proxies", "proxy", addr)
		}
		return Client{Addr: addr, Proxy: proxy}
	}
	for _, entry := range slices.Backward(strings.Split(strings.Join(req.Header["X-Forwarded-For"], ","), ",")) {
		hop, ok := ParseAddr(entry)
		if !ok {
			break // Whatever stands to the left of a bad entry is the client's own claim.
		}
		if addr = hop; !r.trusted.Contains(addr) {
			return Client{Addr: addr}
		}
	}
	return Client{Addr: addr, Proxy: true}
}

// Unconfigured returns the latest untrusted private peer that sent a
// forwarding header.
func (r *Resolver) Unconfigured() (netip.Addr, bool) {
	if addr := r.suspect.Load(); addr != nil {
		return *addr, true
	}
	return netip.Addr{}, false
}

func forwards(h http.Header) bool {
	return h["X-Forwarded-For"] != nil || h["Forwarded"] != nil || h["X-Real-Ip"] != nil || h["Cf-Connecting-Ip"] != nil
}
