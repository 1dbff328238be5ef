package faultproxy

import (
	"io"
	"net"
	"strings"
	"testing"
	"time"
)

const message = "a line that is long enough to be cut in many places\n"

// pass sends one message on each of 60 connections, and returns what arrived.
func pass(t *testing.T, seed uint64, armed bool) (arrived []string, counts Counts) {
	server, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer server.Close()
	p := Start(t, Options{Target: server.Addr().String(), Seed: seed, Rate: 1, MaxStall: time.Millisecond})
	if armed {
		p.Arm()
	}
	for range 60 {
		client, err := net.Dial("tcp", p.Address())
		if err != nil {
			t.Fatal(err)
		}
		_, _ = io.WriteString(client, message)
		_ = client.Close()
		conn, err := server.Accept()
		if err != nil {
			t.Fatal(err)
		}
		got, _ := io.ReadAll(conn)
		_ = conn.Close()
		arrived = append(arrived, string(got))
	}
	return arrived, p.Counts()
}

func TestCountsMatchTheHarmDone(t *testing.T) {
	arrived, counts := pass(t, 1, true)
	var whole, cut, changed int
	for _, got := range arrived {
		switch {
		case got == message:
			whole++
		case len(got) < len(message):
			cut++
		default:
			changed++
		}
	}
	if whole != counts.Stalls+counts.Splits || cut != counts.Drops || changed != counts.Garbles ||
		min(counts.Drops, counts.Stalls, counts.Splits, counts.Garbles) == 0 {
		t.Errorf("%d lines whole, %d cut and %d changed, for the faults %+v", whole, cut, changed, counts)
	}
}

func TestSeedFixesTheFaults(t *testing.T) {
	run := func(seed uint64) string {
		arrived, _ := pass(t, seed, true)
		return strings.Join(arrived, "|")
	}
	if first := run(1); first != run(1) || first == run(2) {
		t.Error("the faults do not follow the seed")
	}
}

func TestHarmlessUntilArmed(t *testing.T) {
	arrived, counts := pass(t, 1, false)
	if strings.Join(arrived, "") != strings.Repeat(message, len(arrived)) || counts.Total() != 0 {
		t.Errorf("faults %+v, and the lines %q", counts, arrived)
	}
}
