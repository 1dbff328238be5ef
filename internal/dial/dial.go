// Package dial opens every connection that the miner makes: TCP, TLS,
// WebSocket and HTTP, directly or through a SOCKS5 proxy. It reaches only the
// address that it is given: it reads no proxy from the environment and follows
// no redirect.
package dial

import (
	"context"
	"errors"
	"fmt"
	"net"
	"time"
)

const (
	connectTimeout   = 8 * time.Second
	proxyTimeout     = 30 * time.Second // Tor takes its time over a circuit
	handshakeTimeout = 10 * time.Second
	keepAlive        = 15 * time.Second
)

// Options are the user's settings for all connections.
type Options struct {
	// Proxy is a SOCKS5 server, as [socks5://][user:password@]host[:port].
	// It resolves the names, too.
	Proxy string
	// TLSFingerprint is the SHA-256 of a server's certificate in hex, or several
	// with commas between them. If set, it replaces the usual verification.
	TLSFingerprint string
	// Connect, if set, takes the place of the network, as one in memory does for a test.
	Connect func(ctx context.Context, address string) (net.Conn, error)
}

// A Dialer opens connections, each step under a deadline. The zero value
// connects directly and verifies certificates.
type Dialer struct {
	connect   func(ctx context.Context, address string) (net.Conn, error) // nil is direct
	pins      []fingerprint
	addresses addresses
}

// New checks the options and returns their dialer.
func New(options Options) (*Dialer, error) {
	socks, err := parseProxy(options.Proxy)
	if err != nil {
		return nil, err
	}
	pins, err := parseFingerprints(options.TLSFingerprint)
	if err != nil {
		return nil, err
	}
	d := &Dialer{connect: options.Connect, pins: pins}
	if socks != nil {
		d.connect = func(ctx context.Context, address string) (net.Conn, error) { return throughProxy(ctx, socks, address) }
	}
	return d, nil
}

// TCP connects to host:port, with keep-alive and without Nagle's delay.
// It resolves the name afresh each time, and prefers an address that has not failed.
func (d *Dialer) TCP(ctx context.Context, address string) (net.Conn, error) {
	if d.connect != nil {
		return d.connect(ctx, address)
	}
	conn, err := d.addresses.connect(ctx, address)
	if err != nil {
		return nil, connectError(address, err)
	}
	return conn, nil
}

func direct() *net.Dialer {
	return &net.Dialer{
		Timeout:         connectTimeout,
		KeepAliveConfig: net.KeepAliveConfig{Enable: true, Idle: keepAlive, Interval: keepAlive, Count: 4},
	}
}

func connectError(address string, err error) error {
	if lookup, ok := errors.AsType[*net.DNSError](err); ok {
		return fmt.Errorf("name lookup failed: %w", lookup)
	}
	return fmt.Errorf("connection to %s failed: %w", address, cause(err))
}

// cause strips the addresses that package net repeats in its errors.
func cause(err error) error {
	if op, ok := errors.AsType[*net.OpError](err); ok {
		return op.Err
	}
	return err
}
