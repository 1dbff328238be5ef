//go:build !linux

package testenv

import (
	"net"
	"testing"
)

// FreeAddress returns a loopback address on which nothing listens just now. Only
// on Linux can the port be kept for the test.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return listener.Addr().String()
}
