package dial

import (
	"bufio"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
)

// serve answers /moved with a redirect, /socket with a WebSocket that sends the
// caller's credentials and then echoes, and anything else with "hello".
func serve(t *testing.T, secure bool) *httptest.Server {
	mux := http.NewServeMux()
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, "hello") })
	mux.Handle("/moved", http.RedirectHandler("/", http.StatusFound))
	mux.HandleFunc("/socket", func(w http.ResponseWriter, r *http.Request) {
		socket, err := new(websocket.Upgrader).Upgrade(w, r, nil)
		if err != nil {
			return
		}
		defer socket.Close()
		user, password, _ := r.BasicAuth()
		_ = socket.WriteMessage(websocket.TextMessage, []byte(user+":"+password))
		if kind, message, err := socket.ReadMessage(); err == nil {
			_ = socket.WriteMessage(kind, message)
		}
	})
	server := httptest.NewUnstartedServer(mux)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	if secure {
		server.StartTLS()
	} else {
		server.Start()
	}
	t.Cleanup(server.Close)
	return server
}

func pinOf(server *httptest.Server) string {
	return fmt.Sprintf("%x", sha256.Sum256(server.Certificate().Raw))
}

func dialer(t *testing.T, options Options) *Dialer {
	t.Helper()
	d, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func get(d *Dialer, address string) (status int, err error) {
	client := d.HTTPClient()
	defer client.CloseIdleConnections()
	response, err := client.Get(address)
	if err != nil {
		return 0, err
	}
	return response.StatusCode, response.Body.Close()
}

func wantError(t *testing.T, err error, phrase string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), phrase) || strings.Contains(err.Error(), "secret") {
		t.Errorf("got the error %v, want one with %q and no secret", err, phrase)
	}
}

// closedPort returns a loopback address that a moment ago was ours.
func closedPort(t *testing.T) string {
	server := serve(t, false)
	server.Close()
	return server.Listener.Addr().String()
}

func TestErrorsNameTheStage(t *testing.T) {
	wantError(t, connectError("pool.test:1", &net.OpError{Err: &net.DNSError{Name: "pool.test", Err: "no such host"}}), "name lookup failed")
	_, err := new(Dialer).TCP(t.Context(), closedPort(t))
	wantError(t, err, "connection to 127.0.0.1:")
	plain := serve(t, false).Listener.Addr().String()
	_, err = new(Dialer).TLS(t.Context(), plain)
	wantError(t, err, "TLS handshake with "+plain+" failed")
	wantError(t, err, "may be a plain one")
	_, err = dialer(t, Options{Proxy: "me:secret@" + closedPort(t)}).TCP(t.Context(), plain)
	wantError(t, err, "connection to the proxy failed")
}

func TestAPortThatIsNotHTTPIsNamed(t *testing.T) {
	for greeting, advice := range map[string]string{
		`{"id":null,"error":[20,"not JSON",null]}` + "\n":              "-o stratum+tcp://",
		"\x00\x00\x06\x04\x00\x00\x00\x00\x00\x00\x05\x00\x00\x40\x00": "-o grpc://",
	} {
		d := dialer(t, Options{Connect: func(context.Context, string) (net.Conn, error) {
			client, server := net.Pipe()
			go func() {
				_, _ = http.ReadRequest(bufio.NewReader(server))
				_, _ = io.WriteString(server, greeting)
				_ = server.Close()
			}()
			return client, nil
		}})
		_, err := get(d, "http://node.test:1")
		wantError(t, err, advice+"node.test:1")
		_, err = d.WebSocket(t.Context(), &url.URL{Scheme: "ws", Host: "node.test:1"})
		wantError(t, err, advice+"node.test:1")
	}
}

func TestAProxysPortAloneIsOnThisMachine(t *testing.T) {
	address := closedPort(t)
	_, port, _ := net.SplitHostPort(address)
	for _, setting := range []string{port, ":" + port} {
		_, err := dialer(t, Options{Proxy: setting}).TCP(t.Context(), address)
		wantError(t, err, "connection to the proxy failed")
	}
}

func TestCertificateIsVerifiedOrPinned(t *testing.T) {
	server := serve(t, true)
	pin, other := pinOf(server), strings.Repeat("ab", 32)
	_, err := get(new(Dialer), server.URL)
	wantError(t, err, "pin its fingerprint "+pin)
	_, err = get(dialer(t, Options{TLSFingerprint: other}), server.URL)
	wantError(t, err, pin+" is not the pinned one")
	colons := strings.ReplaceAll(fmt.Sprintf("% X", sha256.Sum256(server.Certificate().Raw)), " ", ":")
	for _, setting := range []string{pin, colons, other + ", " + pin} {
		if _, err := get(dialer(t, Options{TLSFingerprint: setting}), server.URL); err != nil {
			t.Errorf("fingerprint %s: %v", setting, err)
		}
	}
}

func TestBadOptions(t *testing.T) {
	type settings struct{ Proxy, TLSFingerprint string }
	for bad, phrase := range map[settings]string{
		{Proxy: "http://me:secret@127.0.0.1:1"}:  "not SOCKS5",
		{Proxy: "socks5://me:secret%@127.0.0.1"}: "not a valid URL",
		{Proxy: "127.0.0.1:70000"}:               "outside 1 to 65535",
		{Proxy: "socks5://"}:                     "names no host",
		{TLSFingerprint: "abcd"}:                 "want 64 hex digits",
		{TLSFingerprint: ":"}:                    "no hex digits",
	} {
		_, err := New(Options{Proxy: bad.Proxy, TLSFingerprint: bad.TLSFingerprint})
		wantError(t, err, phrase)
	}
}

func TestHTTPGoesNowhereElse(t *testing.T) {
	if status, err := get(new(Dialer), serve(t, false).URL+"/moved"); status != http.StatusFound {
		t.Errorf("got status %d (%v), want the redirect itself", status, err)
	}
	if new(Dialer).HTTPClient().Transport.(transport).Proxy != nil {
		t.Error("the client takes a proxy from the environment")
	}
}

func socketURL(t *testing.T, server *httptest.Server, path string) *url.URL {
	u, err := ParseURL(strings.Replace(strings.Replace(server.URL, "http", "ws", 1), "//", "//me:secret@", 1) + path)
	if err != nil {
		t.Fatal(err)
	}
	return u
}

func TestWebSocketCarriesLines(t *testing.T) {
	secure := serve(t, true)
	d := dialer(t, Options{TLSFingerprint: pinOf(secure)})
	for _, server := range []*httptest.Server{serve(t, false), secure} {
		socket, err := d.WebSocket(t.Context(), socketURL(t, server, "/socket"))
		if err != nil {
			t.Fatal(err)
		}
		conn := Lines(socket)
		_, _ = io.WriteString(conn, "one\ntwo")
		if got, err := io.ReadAll(conn); err != nil || string(got) != "me:secret\none\ntwo\n" {
			t.Errorf("read %q, %v", got, err)
		}
		_ = conn.Close()
		_, err = d.WebSocket(t.Context(), socketURL(t, server, "/moved"))
		wantError(t, err, "WebSocket handshake")
		wantError(t, err, "302")
	}
}

func TestCancellingFreesAStalledHandshake(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	for _, scheme := range []string{"ws", "wss"} {
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			if conn, err := listener.Accept(); err == nil {
				defer conn.Close()
				_, _ = conn.Read(make([]byte, 1))
				cancel()
				_, _ = io.Copy(io.Discard, conn)
			}
		}()
		_, err := new(Dialer).WebSocket(ctx, &url.URL{Scheme: scheme, Host: listener.Addr().String()})
		if err == nil || strings.Contains(err.Error(), "timeout") || strings.Contains(err.Error(), "deadline") {
			t.Errorf("%s: got %v, want an end by cancellation", scheme, err)
		}
	}
}

// socks plays a SOCKS5 server for one connection, which it joins to target. It
// returns the credentials and the name that it was given.
func socks(listener net.Listener, target string) (string, error) {
	conn, err := listener.Accept()
	if err != nil {
		return "", err
	}
	reader := bufio.NewReader(conn)
	counted := func(skip int) string {
		_, _ = reader.Discard(skip)
		n, _ := reader.ReadByte()
		field := make([]byte, n)
		_, _ = io.ReadFull(reader, field)
		return string(field)
	}
	counted(1)
	_, _ = conn.Write([]byte{5, 2})
	heard := counted(1) + ":" + counted(0)
	_, _ = conn.Write([]byte{1, 0})
	heard += "@" + counted(4)
	_, _ = reader.Discard(2)
	server, err := net.Dial("tcp", target)
	if err != nil {
		return "", errors.Join(err, conn.Close())
	}
	_, _ = conn.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
	go func() { _, _ = io.Copy(server, reader); _ = server.Close() }()
	go func() { _, _ = io.Copy(conn, server); _ = conn.Close() }()
	return heard, nil
}

func TestProxyCarriesEverythingAndResolvesTheName(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	server := serve(t, true)
	d := dialer(t, Options{Proxy: "socks5://me:secret@" + listener.Addr().String(), TLSFingerprint: pinOf(server)})
	_, port, _ := net.SplitHostPort(server.Listener.Addr().String())
	for name, connect := range map[string]func() error{
		"HTTP": func() error { _, err := get(d, "https://localhost:"+port); return err },
		"WebSocket": func() error {
			socket, err := d.WebSocket(t.Context(), &url.URL{Scheme: "wss", Host: "localhost:" + port, Path: "/socket"})
			if err != nil {
				return err
			}
			return socket.Close()
		},
	} {
		done := make(chan error, 1)
		go func() { done <- connect() }()
		heard, err := socks(listener, server.Listener.Addr().String())
		if err = errors.Join(err, <-done); err != nil || heard != "me:secret@localhost" {
			t.Errorf("%s: the proxy heard %q, %v", name, heard, err)
		}
	}
}
