package pool

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"btxminer/internal/dial"
)

const (
	maxLine          = 16 << 10
	handshakeTimeout = 20 * time.Second
	writeTimeout     = 10 * time.Second
)

// host serves one connection, from when there is work until either side ends it.
func (p *Pool) host(ctx context.Context, conn net.Conn) {
	session, hangUp := context.WithCancel(ctx)
	var tasks sync.WaitGroup
	defer tasks.Wait()
	defer hangUp()
	tasks.Go(func() {
		<-session.Done()
		_ = conn.Close()
	})
	select {
	case <-p.ready:
	case <-session.Done():
		return
	}
	_ = conn.SetReadDeadline(time.Now().Add(handshakeTimeout)) // lifted at authorisation
	stream, err := openLines(conn)
	if err != nil {
		return
	}
	m := newMiner(p, stream, hangUp, &tasks)
	if !p.join(m) {
		return
	}
	defer p.part(m)
	lines := make(chan []byte)
	tasks.Go(func() { readLines(session, stream, lines) })
	m.serve(ctx, session.Done(), lines)
}

func readLines(ctx context.Context, conn net.Conn, lines chan<- []byte) {
	defer close(lines)
	scanner := bufio.NewScanner(conn)
	scanner.Buffer(nil, maxLine)
	for scanner.Scan() {
		select {
		case lines <- bytes.Clone(scanner.Bytes()):
		case <-ctx.Done():
			return
		}
	}
}

// openLines tells WebSocket from plain lines by the G of its GET.
func openLines(conn net.Conn) (net.Conn, error) {
	peeked := peekedConn{conn, bufio.NewReader(conn)}
	if first, err := peeked.reader.Peek(1); err != nil || first[0] != 'G' {
		return peeked, err
	}
	request, err := http.ReadRequest(bufio.NewReader(io.LimitReader(peeked, maxLine)))
	if err != nil {
		return nil, err
	}
	socket, err := new(websocket.Upgrader).Upgrade(peeked, request, nil)
	if err != nil {
		return nil, err
	}
	return dial.Lines(socket), socket.SetReadDeadline(time.Now().Add(handshakeTimeout))
}

// A peekedConn is also as much of an http.ResponseWriter as an upgrade needs.
type peekedConn struct {
	net.Conn
	reader *bufio.Reader
}

func (c peekedConn) Read(p []byte) (int, error) { return c.reader.Read(p) }
func (peekedConn) Header() http.Header          { return http.Header{} }

func (c peekedConn) WriteHeader(status int) {
	_, _ = fmt.Fprintf(c, "HTTP/1.0 %d %s\r\n\r\n", status, http.StatusText(status))
}

func (c peekedConn) Hijack() (net.Conn, *bufio.ReadWriter, error) {
	return c.Conn, bufio.NewReadWriter(c.reader, bufio.NewWriter(c.Conn)), nil
}
