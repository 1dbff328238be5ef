// Package node holds what the solo-mining clients below it share: how a node
// is addressed and read, and how a found block is seen through to a verdict.
package node

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"net"
	"net/url"
	"strconv"
	"time"

	"btxminer/internal/dial"
)

// MaxReply is the size of the largest reply that is read from a node.
const MaxReply = 128 << 20

// ErrTooLarge refuses a reply of more than MaxReply.
var ErrTooLarge = fmt.Errorf("the node's reply is over the limit of %d MiB", MaxReply>>20)

// An Endpoint is where a node listens.
type Endpoint struct {
	Name   string // without secrets
	URL    *url.URL
	Dialer *dial.Dialer
}

// ParseEndpoint takes a URL of the plain scheme, such as "http", or of its TLS
// form. The plain one defaults to the given port. A nil dialer connects directly.
func ParseEndpoint(raw, plain string, port int, dialer *dial.Dialer) (Endpoint, error) {
	u, err := dial.ParseURL(raw)
	if err != nil {
		return Endpoint{}, err
	}
	if u.Scheme != plain && u.Scheme != plain+"s" {
		return Endpoint{}, fmt.Errorf("%s is not the URL of this coin's node: want %s://HOST:%d or %ss://", dial.Redact(raw), plain, port, plain)
	}
	if u.Scheme == plain && u.Port() == "" {
		u.Host = net.JoinHostPort(u.Hostname(), strconv.Itoa(port))
	}
	return Endpoint{dial.Redact(u.String()), u, cmp.Or(dialer, &dial.Dialer{})}, nil
}

// Logger returns the log of one node's client. A nil log is silent.
func Logger(log *slog.Logger, name string) *slog.Logger {
	return cmp.Or(log, slog.New(slog.DiscardHandler)).With("source", name)
}

// WithDeadline limits the wait for an answer, with a cause that says so.
func WithDeadline(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	return context.WithTimeoutCause(ctx, limit, fmt.Errorf("no answer within %v", limit))
}
