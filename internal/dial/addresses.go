package dial

import (
	"context"
	"errors"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"syscall"
)

// A name may have several addresses. Package net moves on from one that refuses
// the connection, but not from one that takes it and then is of no use.

const maxAvoided = 32

var errAvoided = errors.New("the address has just failed")

// addresses remembers which have failed.
type addresses struct {
	mu      sync.Mutex
	last    string
	avoided []string // oldest first
}

// AvoidLast has later connections prefer any other address of the host's name
// to that of the last one. An address that never says a word is avoided unasked.
func (d *Dialer) AvoidLast() {
	d.addresses.mu.Lock()
	last := d.addresses.last
	d.addresses.mu.Unlock()
	d.addresses.avoid(last)
}

func (a *addresses) avoid(address string) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if address != "" && !slices.Contains(a.avoided, address) {
		a.avoided = append(a.avoided[max(0, len(a.avoided)+1-maxAvoided):], address)
	}
}

// connect gives every address a new chance once none of the others can be reached.
func (a *addresses) connect(ctx context.Context, address string) (net.Conn, error) {
	var skipped atomic.Bool
	choosy := direct()
	choosy.Control = func(_, resolved string, _ syscall.RawConn) error {
		a.mu.Lock()
		defer a.mu.Unlock()
		if slices.Contains(a.avoided, resolved) {
			skipped.Store(true)
			return errAvoided
		}
		return nil
	}
	conn, err := choosy.DialContext(ctx, "tcp", address)
	again := err != nil && skipped.Load()
	if again {
		conn, err = direct().DialContext(ctx, "tcp", address)
	}
	a.mu.Lock()
	defer a.mu.Unlock()
	if again {
		a.avoided = nil
	}
	if err != nil {
		return nil, err
	}
	a.last = conn.RemoteAddr().String()
	return &watchedConn{Conn: conn, addresses: a}, nil
}

// A watchedConn has its address avoided if it ends before anything was read.
type watchedConn struct {
	net.Conn
	addresses *addresses
	heard     atomic.Bool
}

func (c *watchedConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	if n > 0 {
		c.heard.Store(true)
	} else if err != nil {
		c.judge() // a library may report the failure before it closes the connection
	}
	return n, err
}

func (c *watchedConn) Close() error {
	c.judge()
	return c.Conn.Close()
}

func (c *watchedConn) judge() {
	if !c.heard.Swap(true) {
		c.addresses.avoid(c.RemoteAddr().String())
	}
}
