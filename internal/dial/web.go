package dial

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"

	"github.com/gorilla/websocket"

	"btxminer/internal/base/text"
)

const maxHeaderBytes = 64 << 10

// HTTPClient returns a client with connections of its own, which the caller
// ends with CloseIdleConnections. A redirect comes back as a response. The
// deadline of a reply is the request's context, since a long poll has to wait.
func (d *Dialer) HTTPClient() *http.Client {
	return &http.Client{
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
		Transport: &http.Transport{
			DialContext:            func(ctx context.Context, _, address string) (net.Conn, error) { return d.TCP(ctx, address) },
			DialTLSContext:         func(ctx context.Context, _, address string) (net.Conn, error) { return d.TLS(ctx, address) },
			MaxIdleConnsPerHost:    4,
			IdleConnTimeout:        20 * time.Second, // a node hangs up on an idle connection after 30 s
			MaxResponseHeaderBytes: maxHeaderBytes,
			DisableCompression:     true,
		},
	}
}

// WebSocket opens a ws:// or wss:// URL. A user and password in it are sent as
// basic authentication. The caller sets the read limit and later deadlines.
func (d *Dialer) WebSocket(ctx context.Context, u *url.URL) (*websocket.Conn, error) {
	open, port := d.TCP, "80"
	if u.Scheme == "wss" {
		open, port = d.TLS, "443"
	}
	if u.Port() != "" {
		port = u.Port()
	}
	conn, err := open(ctx, net.JoinHostPort(u.Hostname(), port))
	if err != nil {
		return nil, err
	}
	// The library heeds a context's deadline, but not its cancellation.
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	socket, err := upgrade(ctx, conn, *u)
	if err != nil {
		_ = conn.Close()
		return nil, fmt.Errorf("WebSocket handshake with %s failed: %s", u.Host, text.Printable(err.Error()))
	}
	return socket, nil
}

func upgrade(ctx context.Context, conn net.Conn, u url.URL) (*websocket.Conn, error) {
	request := http.Request{Header: http.Header{}}
	if u.User != nil {
		password, _ := u.User.Password()
		request.SetBasicAuth(u.User.Username(), password)
		u.User = nil
	}
	opened := func(context.Context, string, string) (net.Conn, error) { return conn, nil }
	dialer := websocket.Dialer{NetDialContext: opened, NetDialTLSContext: opened, HandshakeTimeout: handshakeTimeout}
	socket, response, err := dialer.DialContext(ctx, u.String(), request.Header)
	if response != nil {
		_ = response.Body.Close()
		if errors.Is(err, websocket.ErrBadHandshake) {
			err = fmt.Errorf("the server answered %s", response.Status)
		}
	}
	return socket, err
}
