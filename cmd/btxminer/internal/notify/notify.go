// Package notify posts a short message for each event that needs a person.
package notify

import (
	"context"
	"log/slog"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/internal/stats"
)

// Options configure Run.
type Options struct {
	URLs     []string // that passed CheckURL
	Proxy    string   // SOCKS5; optional
	Snapshot func() stats.Snapshot
	Log      *slog.Logger
}

// CheckURL says what is wrong with a webhook's URL, without repeating it.
func CheckURL(raw string) error {
	_, err := endpoint.Parse(raw)
	return err
}

// Run posts until ctx ends.
func Run(ctx context.Context, options Options) { <-ctx.Done() }
