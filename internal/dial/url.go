package dial

import (
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"btxminer/internal/base/text"
)

const hidden = "…"

var (
	schemePrefix = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9+.-]*://`)
	secureScheme = regexp.MustCompile(`^(?i)(\w+\+)?(ssl|tls|tls12|tcps|stratumss?|https|wss)://`)
	hostAndPort  = regexp.MustCompile(`^(\[[^\]]*\]|[^:]*)(:[0-9]{0,5}$)?`)
)

// ParseURL parses a URL that must name a host. Unlike those of url.Parse, its
// errors quote no secret.
func ParseURL(raw string) (*url.URL, error) {
	if err := checkSpelling(raw); err != nil {
		return nil, err
	}
	u, err := url.Parse(strings.TrimSpace(raw))
	// A password with a bare / ? or # may parse, and part of it become the host.
	if err != nil || strings.Contains(u.EscapedPath()+u.RawQuery+u.Fragment, "@") {
		return nil, fmt.Errorf("%s is not a valid URL: want SCHEME://HOST:PORT, with any of @ / ? # %% in a password percent-encoded", Redact(raw))
	}
	if u.Hostname() == "" {
		return nil, fmt.Errorf("URL %s names no host", Redact(raw))
	}
	if port, err := strconv.ParseUint(u.Port(), 10, 16); u.Port() != "" && (err != nil || port == 0) {
		return nil, fmt.Errorf("the port of %s is outside 1 to 65535", Redact(raw))
	}
	return u, nil
}

// Scheme returns the SCHEME:// that a URL starts with, if any.
func Scheme(raw string) string { return schemePrefix.FindString(raw) }

// IsNode reports whether a URL is of the kind that some coin's node has. Any other is a pool's.
func IsNode(raw string) bool {
	return slices.Contains([]string{"http://", "https://", "ws://", "wss://", "grpc://"}, strings.ToLower(Scheme(raw)))
}

// IsTLS reports whether a URL's scheme asks for TLS.
func IsTLS(raw string) bool { return secureScheme.MatchString(raw) }

// Redact returns a URL's scheme, host and port, even if it does not parse.
// Every other part can hold a secret: some services take a key as the path.
func Redact(raw string) string {
	raw = strings.TrimSpace(raw)
	scheme := Scheme(raw)
	rest := raw[len(scheme):]
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		if _, query, _ := strings.Cut(rest[:at], "?"); strings.Contains(query, "=") {
			return scheme + hidden // the @ may end a password or lie inside a key
		}
		rest = rest[at+1:]
	}
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		rest = rest[:end]
	}
	shown := hostAndPort.FindString(rest)
	if shown != rest {
		shown += ":" + hidden // no port, so perhaps a password whose host was left out
	}
	return text.Printable(scheme + shown)
}
