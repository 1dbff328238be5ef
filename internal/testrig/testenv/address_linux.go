package testenv

import (
	"fmt"
	"syscall"
	"testing"
)

// FreeAddress returns a loopback address on which nothing listens, and keeps it
// for the test: servers may come and go there, but no other socket is given the port.
//
// It binds a socket that never listens. Linux lets a server that sets
// SO_REUSEADDR, as Go's do, bind beside it.
func FreeAddress(t testing.TB) string {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	socket, err := syscall.Socket(syscall.AF_INET, syscall.SOCK_STREAM|syscall.SOCK_CLOEXEC, 0)
	must(err)
	t.Cleanup(func() { _ = syscall.Close(socket) })
	must(syscall.Bind(socket, &syscall.SockaddrInet4{Addr: [4]byte{127, 0, 0, 1}}))
	must(syscall.SetsockoptInt(socket, syscall.SOL_SOCKET, syscall.SO_REUSEADDR, 1))
	bound, err := syscall.Getsockname(socket)
	must(err)
	return fmt.Sprint("127.0.0.1:", bound.(*syscall.SockaddrInet4).Port)
}
