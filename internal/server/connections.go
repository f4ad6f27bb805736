package server

import (
	"container/list"
	"crypto/tls"
	"net"
	"net/http"
	"sync"
	"time"
)

const (
	// maxConnections bounds the memory that clients can hold by connecting.
	maxConnections = 1024
	// lastChance is how long a request may still take to arrive at shutdown.
	// The SDKs retry a heartbeat only once, two seconds later.
	lastChance = 500 * time.Millisecond
)

// connections keeps open connections in the order of their last progress. When
// there are too many, the one that has stood still longest makes room, so slow
// clients crowd out each other and not a customer, whose request is brief.
type connections struct {
	mu     sync.Mutex
	order  list.List
	places map[net.Conn]*list.Element
}

// track is the http.Server's ConnState.
func (c *connections) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	place, known := c.places[conn]
	switch {
	case state == http.StateNew:
		if c.places == nil {
			c.places = map[net.Conn]*list.Element{}
		}
		if c.places[conn] = c.order.PushBack(conn); len(c.places) > maxConnections {
			stalled := c.order.Remove(c.order.Front()).(net.Conn)
			delete(c.places, stalled)
			raw(stalled).Close()
		}
	case !known:
	case state == http.StateClosed, state == http.StateHijacked:
		c.order.Remove(place)
		delete(c.places, conn)
	default:
		c.order.MoveToBack(place)
	}
}

// hurry stops waiting for clients that are silent or still sending. Requests
// that have arrived are still answered.
func (c *connections) hurry() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for conn := range c.places {
		_ = conn.SetReadDeadline(time.Now())
	}
}

// raw returns the connection under any TLS, whose own Close may wait for the peer.
func raw(conn net.Conn) net.Conn {
	if secure, ok := conn.(*tls.Conn); ok {
		return secure.NetConn()
	}
	return conn
}
