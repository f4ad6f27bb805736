package server

import (
	"net"
	"net/http"
	"testing"
)

type closable struct {
	net.Conn
	closed bool
}

func (c *closable) Close() error { c.closed = true; return nil }

func TestACrowdEvictsItsOwnKind(t *testing.T) {
	for crowd, other := range map[http.ConnState]http.ConnState{http.StateIdle: http.StateActive, http.StateActive: http.StateIdle} {
		c := connections{open: map[net.Conn]*progress{}}
		open := func(state http.ConnState) *closable {
			conn := new(closable)
			c.track(conn, http.StateNew)
			c.track(conn, state)
			return conn
		}
		bystander, first := open(other), open(crowd)
		for range 2 * maxConnections {
			open(crowd)
		}
		if bystander.closed || !first.closed || len(c.open) != maxConnections {
			t.Errorf("a crowd that is %v: bystander closed %v, first closed %v, %d open", crowd, bystander.closed, first.closed, len(c.open))
		}
	}
}
