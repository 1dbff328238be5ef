// Package stratum is the client for mining pools. New returns a work.Source
// that speaks one coin's dialects over TCP, TLS or WebSocket.
package stratum

import (
	"context"
	"errors"
	"log/slog"

	"btxminer/internal/dial"
	"btxminer/internal/pow/episode"
	"btxminer/internal/work"
)

// A Coin selects the dialects that a pool may speak.
type Coin string

// The coins, named as their algorithms are on the command line.
const (
	BTX   Coin = "btx"
	Kaspa Coin = "kheavyhash"
	Ergo  Coin = "autolykos2"
)

// Options describe one pool.
type Options struct {
	// URL is host:port, alone or after stratum+tcp://, stratum+ssl://,
	// stratum+ws://, stratum+wss:// or another usual spelling of those.
	URL      string
	Coin     Coin
	User     string // ADDRESS[.WORKER]
	Password string
	Agent    string       // NAME/VERSION
	Dialer   *dial.Dialer // nil connects directly
	Log      *slog.Logger // nil is silent

	// Dialect is "classic" or "login" to force one of BTX's, and "auto" or
	// empty to detect it.
	Dialect string
	// Network gives the heights at which BTX's rules change, which no job
	// names: main, test, testnet4, signet, regtest or devnet. Empty means main.
	Network string
	// EpisodeHeight and Shape replace the network's own, unless they are zero.
	EpisodeHeight uint32
	Shape         episode.Shape

	// MultiplyDifficulty is for Ergo pools that send the network's target and
	// mean the difficulty as a multiplier of it.
	MultiplyDifficulty bool
}

// New checks the options and returns the pool as a source. It does not connect.
func New(options Options) (work.Source, error) {
	endpoint, err := parseEndpoint(options.URL)
	if err != nil {
		return nil, err
	}
	return &client{endpoint}, nil
}

type client struct{ endpoint endpoint }

func (c *client) Name() string { return c.endpoint.name }

func (c *client) Run(context.Context, work.Feed) error { return errors.ErrUnsupported }
