package coins

import (
	"bufio"
	"context"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"sync/atomic"
	"testing"

	"golang.org/x/net/dns/dnsmessage"

	"btxminer/cmd/btxminer/internal/testrig/pooltest"
	"btxminer/internal/rules/work"
)

// answerDNS gives every name the addresses 127.0.0.1 and 127.0.0.2.
func answerDNS(conn net.Conn) {
	defer conn.Close()
	var size uint16
	var m dnsmessage.Message
	_ = binary.Read(conn, binary.BigEndian, &size)
	query := make([]byte, size)
	if _, err := io.ReadFull(conn, query); err != nil || m.Unpack(query) != nil {
		return
	}
	m.Response, m.Authoritative, m.Additionals = true, true, nil
	for host := byte(1); host <= 2 && m.Questions[0].Type == dnsmessage.TypeA; host++ {
		header := dnsmessage.ResourceHeader{Name: m.Questions[0].Name, Class: dnsmessage.ClassINET}
		m.Answers = append(m.Answers, dnsmessage.Resource{Header: header, Body: &dnsmessage.AResource{A: [4]byte{127, 0, 0, host}}})
	}
	reply, _ := m.Pack()
	_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
}

// uselessServers listen on one port of both addresses, say their words to each
// caller and hang up. They count the callers at each.
func uselessServers(t *testing.T, words string) (port int, callers *[2]atomic.Int32) {
	first := pooltest.Listen(t)
	t.Cleanup(func() { _ = first.Close() })
	port, callers = first.Addr().(*net.TCPAddr).Port, new([2]atomic.Int32)
	second, err := net.Listen("tcp", fmt.Sprint("127.0.0.2:", port))
	if err != nil {
		t.Skip("no second loopback address: ", err)
	}
	t.Cleanup(func() { _ = second.Close() })
	for i, listener := range []net.Listener{first, second} {
		go func() {
			for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
				if callers[i].Add(1); words != "" {
					_, _ = bufio.NewReader(conn).ReadByte()
					_, _ = io.WriteString(conn, words)
				}
				_ = conn.Close()
			}
		}()
	}
	return port, callers
}

type noFeed struct{}

func (noFeed) Job(*work.Job) {}
func (noFeed) Idle(error)    {}

func TestEverySourceTriesEachAddressOfItsName(t *testing.T) {
	usual := net.DefaultResolver
	t.Cleanup(func() { net.DefaultResolver = usual })
	net.DefaultResolver = &net.Resolver{PreferGo: true, Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go answerDNS(server)
		return client, nil
	}}
	try := func(algo, scheme, words string) {
		port, callers := uselessServers(t, words)
		client, err := Devnet(algo, fmt.Sprint(scheme, "://two.test:", port), t.TempDir()).New(nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		for range 4 {
			err = client.Run(t.Context(), noFeed{})
		}
		if first, second := callers[0].Load(), callers[1].Load(); min(first, second) < 2 {
			t.Errorf("%s over %s, told %q, called %d and %d times: %v", algo, scheme, words, first, second, err)
		}
	}
	for _, c := range table {
		for _, scheme := range c.nodeSchemes {
			try(c.algo, scheme, "")
		}
		for _, scheme := range []string{"stratum+tcp", "stratum+ssl", "stratum+ws"} {
			try(c.algo, scheme, "")
			try(c.algo, scheme, `{"id":1,"error":"the pool is busy"}`+"\n")
		}
	}
}
