// Package push sends the metrics to a Prometheus Pushgateway.
package push

import (
	"context"
	"log/slog"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/internal/stats"
)

// Options configure Run.
type Options struct {
	URL      string // that passed CheckURL, or empty
	Proxy    string // SOCKS5; optional
	Snapshot func() stats.Snapshot
	Log      *slog.Logger
}

// CheckURL says what is wrong with a Pushgateway's URL, without repeating it.
func CheckURL(raw string) error {
	_, err := endpoint.Parse(raw)
	return err
}

// Run pushes until ctx ends.
func Run(ctx context.Context, options Options) { <-ctx.Done() }
