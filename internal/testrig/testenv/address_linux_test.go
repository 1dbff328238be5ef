package testenv

import (
	"errors"
	"net"
	"syscall"
	"testing"
)

func TestAFreeAddressIsKeptWhileServersComeAndGo(t *testing.T) {
	// Were the ports let go, some of so many would almost surely come twice.
	given := map[string]bool{}
	for range 800 {
		address := FreeAddress(t)
		if given[address] {
			t.Fatalf("%s was given twice", address)
		}
		given[address] = true
	}
	address := FreeAddress(t)
	for range 2 {
		if _, err := net.Dial("tcp", address); !errors.Is(err, syscall.ECONNREFUSED) {
			t.Fatalf("with no server: %v", err)
		}
		server, err := net.Listen("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		client, err := net.Dial("tcp", address)
		if err != nil {
			t.Fatal(err)
		}
		if err := errors.Join(client.Close(), server.Close()); err != nil {
			t.Fatal(err)
		}
	}
}
