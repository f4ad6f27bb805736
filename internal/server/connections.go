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

// connections keeps idle and busy connections in the order of their last
// progress. When there are too many, the oldest of the larger group makes room.
// So slow clients crowd out each other and not a customer, whose request is
// brief, and idle clients crowd out no long download.
type connections struct {
	mu         sync.Mutex
	idle, busy list.List
	places     map[net.Conn]*list.Element
}

// track is the http.Server's ConnState.
func (c *connections) track(conn net.Conn, state http.ConnState) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.forget(conn) && state != http.StateNew {
		return
	}
	switch state {
	case http.StateNew, http.StateActive:
		c.places[conn] = c.busy.PushBack(conn)
	case http.StateIdle:
		c.places[conn] = c.idle.PushBack(conn)
	}
	if len(c.places) > maxConnections {
		larger := &c.busy
		if c.idle.Len() > c.busy.Len() {
			larger = &c.idle
		}
		oldest := larger.Front().Value.(net.Conn)
		c.forget(oldest)
		raw(oldest).Close()
	}
}

func (c *connections) forget(conn net.Conn) bool {
	place, known := c.places[conn]
	if known {
		c.idle.Remove(place) // A list leaves another's element alone.
		c.busy.Remove(place)
		delete(c.places, conn)
	}
	return known
}

// hurry stops waiting for clients that are silent or still sending. Requests
// that have arrived are still answered, but their contexts end: an import is
// undone, and a call to a provider given up.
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
