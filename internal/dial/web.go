package dial

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strings"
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
		Transport: transport{&http.Transport{
			DialContext:            func(ctx context.Context, _, address string) (net.Conn, error) { return d.TCP(ctx, address) },
			DialTLSContext:         func(ctx context.Context, _, address string) (net.Conn, error) { return d.TLS(ctx, address) },
			MaxIdleConnsPerHost:    4,
			IdleConnTimeout:        20 * time.Second, // a node hangs up on an idle connection after 30 s
			MaxResponseHeaderBytes: maxHeaderBytes,
			DisableCompression:     true,
		}},
	}
}

// A transport explains an answer that is not HTTP.
type transport struct{ *http.Transport }

func (t transport) RoundTrip(request *http.Request) (*http.Response, error) {
	response, err := t.Transport.RoundTrip(request)
	return response, explainHTTP(err, request.URL.Host)
}

// explainHTTP goes by the words of package http, which has no type for this error.
func explainHTTP(err error, address string) error {
	switch {
	case err == nil || !strings.Contains(err.Error(), "malformed HTTP"):
		return err
	case strings.Contains(err.Error(), `"\x00\x00`):
		return fmt.Errorf("this port speaks HTTP/2, as a Kaspa node does for gRPC; give -a kheavyhash -o grpc://%s", address)
	}
	return fmt.Errorf("this port does not speak HTTP; if it is a pool's, give -o stratum+tcp://%s", address)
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
		d.AvoidLast()
		return nil, fmt.Errorf("WebSocket handshake with %s failed: %s", u.Host, text.Printable(explainHTTP(err, u.Host).Error()))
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
