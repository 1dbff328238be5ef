package stratum

import (
	"context"
	"fmt"
	"net"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/dial"
)

// An endpoint is where a pool listens.
type endpoint struct {
	name  string   // without secrets
	url   *url.URL // its scheme is tcp, ssl, ws or wss
	user  *url.Userinfo
	xnsub bool // the pool wants mining.extranonce.subscribe
}

// The digit in a scheme is ethminer's choice among Ethereum's dialects, which
// means nothing for our coins.
var (
	plainScheme  = regexp.MustCompile(`^(stratum[0-3]?(\+tcp)?|tcp)$`)
	secureScheme = regexp.MustCompile(`^((stratum[0-3]?\+)?(ssl|tls|tls12|tcps)|stratumss?)$`)
)

func parseEndpoint(raw string) (endpoint, error) {
	raw, user, err := dial.CutUserinfo(raw)
	if err != nil {
		return endpoint{}, err
	}
	if dial.Scheme(raw) == "" {
		raw = "stratum+tcp://" + raw
	}
	u, err := dial.ParseURL(raw)
	if err != nil {
		return endpoint{}, err
	}
	switch {
	case plainScheme.MatchString(u.Scheme):
		u.Scheme = "tcp"
	case secureScheme.MatchString(u.Scheme):
		u.Scheme = "ssl"
	case u.Scheme == "stratum+ws" || u.Scheme == "stratum+wss":
		u.Scheme = strings.TrimPrefix(u.Scheme, "stratum+")
	default:
		return endpoint{}, fmt.Errorf("%s is not a pool's URL: %s", dial.Redact(raw), insteadOf(u.Scheme))
	}
	if u.Port() == "" && (u.Scheme == "tcp" || u.Scheme == "ssl") {
		return endpoint{}, fmt.Errorf("%s names no port: add the pool's, as in %s:3333", dial.Redact(raw), u.Host)
	}
	xnsub := slices.Contains(strings.Split(strings.ToLower(u.Fragment), "#"), "xnsub")
	u.Fragment = ""
	return endpoint{name: dial.Redact("stratum+" + u.String()), url: u, user: user, xnsub: xnsub}, nil
}

// insteadOf names our equivalent of another scheme.
func insteadOf(scheme string) string {
	switch first, _, _ := strings.Cut(scheme, "+"); first {
	case "socks", "socks5", "socks5h":
		return "a proxy is given with --proxy"
	}
	if guess, near := text.Likely(scheme, []string{"stratum+tcp", "stratum+ssl", "stratum+tls", "stratum+ws", "stratum+wss"}); near && !strings.HasSuffix(scheme, "udp") {
		return "did you mean " + guess + "://?"
	}
	return "want stratum+tcp://, stratum+ssl://, stratum+ws:// or stratum+wss://"
}

// connect returns a stream of lines, whatever carries them.
func (e endpoint) connect(ctx context.Context, dialer *dial.Dialer) (net.Conn, error) {
	switch e.url.Scheme {
	case "tcp":
		return dialer.TCP(ctx, e.url.Host)
	case "ssl":
		return dialer.TLS(ctx, e.url.Host)
	}
	socket, err := dialer.WebSocket(ctx, e.url)
	if err != nil {
		return nil, err
	}
	return dial.Lines(socket), nil
}
