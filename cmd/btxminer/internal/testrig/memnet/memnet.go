// Package memnet is a network in memory, on which a client and a server can run
// under testing/synctest's clock.
package memnet

import (
	"context"
	"net"
	"sync"
)

// A Listener takes the connections that its own Connect makes.
type Listener struct {
	arrivals chan net.Conn
	closed   chan struct{}
	closing  sync.Once
}

// Listen returns an open listener.
func Listen() *Listener { return &Listener{arrivals: make(chan net.Conn), closed: make(chan struct{})} }

// Connect suits dial.Options. It ignores the address.
func (l *Listener) Connect(ctx context.Context, _ string) (net.Conn, error) {
	client, near := net.Pipe()
	far, server := net.Pipe()
	select {
	case l.arrivals <- server:
		go carry(near, far)
		go carry(far, near)
		return client, nil
	case <-l.closed:
		return nil, net.ErrClosed
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// carry gives a pipe the buffer that a socket has, so that a write need not wait for a read.
func carry(from, to net.Conn) {
	buffer := make(chan []byte, 256)
	go func() {
		defer to.Close()
		for chunk := range buffer {
			_, _ = to.Write(chunk) // what a closed end is sent is lost
		}
	}()
	defer close(buffer)
	for {
		chunk := make([]byte, 1024)
		n, err := from.Read(chunk)
		if err != nil {
			return
		}
		buffer <- chunk[:n]
	}
}

// Accept implements net.Listener.
func (l *Listener) Accept() (net.Conn, error) {
	select {
	case conn := <-l.arrivals:
		return conn, nil
	case <-l.closed:
		return nil, net.ErrClosed
	}
}

// Close implements net.Listener.
func (l *Listener) Close() error {
	l.closing.Do(func() { close(l.closed) })
	return nil
}

// Addr implements net.Listener.
func (*Listener) Addr() net.Addr { return &net.UnixAddr{Net: "memory", Name: "memory"} }
