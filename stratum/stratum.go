// Package stratum is the client for mining pools. New returns a work.Source
// that speaks one coin's dialects over TCP, TLS or WebSocket.
//
// The client here owns the connection, its deadlines, jobs and shares. The
// dialects under internal only translate messages, and coins.go lists them.
package stratum

import (
	"log/slog"
	"time"

	"btxminer/internal/dial"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/work"
)

// Options describe one pool.
type Options struct {
	// URL is host:port, alone or after stratum+tcp://, stratum+ssl://,
	// stratum+ws://, stratum+wss:// or another usual spelling of those.
	// A user:password@ in it replaces User and Password, and #xnsub after it
	// sends mining.extranonce.subscribe.
	URL      string
	Coin     Coin
	User     string // ADDRESS[.WORKER]
	Password string
	Agent    string       // NAME/VERSION
	Dialer   *dial.Dialer // nil connects directly
	Log      *slog.Logger // nil is silent

	// JobTimeout is how long the pool may send no job before the connection
	// counts as dead. Zero means 2 minutes, or 10 for Ergo with its rare jobs.
	JobTimeout time.Duration

	// Dialect is "classic" or "login" to force one of BTX's, and "auto" or
	// empty to detect it.
	Dialect string
	// Network gives the heights at which BTX's rules change, which no job
	// names: main, test, testnet4, signet or regtest. Empty means main.
	Network string
	// EpisodeHeight and Shape replace the network's own, unless they are zero.
	EpisodeHeight uint32
	Shape         episode.Shape
	// GPUs are the rig's models, for the dashboard of a BTX pool.
	GPUs []string
	// NoReportMetrics keeps rates and temperatures from that dashboard.
	NoReportMetrics bool

	// MultiplyDifficulty is for Ergo pools that send the network's target and
	// mean the difficulty as a multiplier of it.
	MultiplyDifficulty bool
}

// New checks the options and returns the pool as a source. It does not connect.
func New(options Options) (work.Source, error) {
	c, err := newClient(options)
	if err != nil {
		return nil, err
	}
	return c, nil
}
