// Package stratum is the client for mining pools. New returns a work.Source
// that speaks one coin's dialects over TCP, TLS or WebSocket.
package stratum

import (
	"cmp"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"btxminer/internal/dial"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/btxpool"
	"btxminer/stratum/internal/dialect"
	"btxminer/stratum/internal/ergopool"
	"btxminer/stratum/internal/kaspapool"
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
	protocol, err := protocolFor(options)
	if err != nil {
		return nil, err
	}
	c, err := newClient(options, protocol)
	if err != nil {
		return nil, err
	}
	return c, nil
}

// protocolFor is where a coin's dialects are registered.
func protocolFor(o Options) (protocol dialect.Protocol, err error) {
	named := cmp.Or(strings.ToLower(strings.TrimSpace(o.Dialect)), "auto")
	switch o.Coin {
	case BTX:
		return btxpool.Protocol(btxpool.Options{
			Dialect: named, Network: o.Network, EpisodeHeight: o.EpisodeHeight, Shape: o.Shape, GPUs: o.GPUs, Report: !o.NoReportMetrics,
		})
	case Kaspa:
		protocol = kaspapool.Protocol()
	case Ergo:
		protocol = ergopool.Protocol(o.MultiplyDifficulty)
	default:
		return protocol, fmt.Errorf("unknown coin %q: want %s, %s or %s", o.Coin, BTX, Kaspa, Ergo)
	}
	if named != "auto" {
		err = fmt.Errorf("dialect %q does not apply to %s: only BTX has dialects to choose from", named, o.Coin)
	}
	return protocol, err
}
