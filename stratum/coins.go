package stratum

import (
	"fmt"
	"slices"
	"strings"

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

// A coinPools is what the client knows of one coin's pools.
type coinPools struct {
	coin       Coin
	name       string // with its article
	nodeScheme string // of a node that speaks HTTP, for a user who has given one as a pool
	protocol   func(Options) (dialect.Protocol, error)
	recognises func(dialect.Message) bool // a message that only this coin's pools send
}

var coins = []coinPools{
	{BTX, "a BTX", "http", func(o Options) (dialect.Protocol, error) {
		return btxpool.Protocol(btxpool.Options{
			Dialect: o.Dialect, Network: o.Network, EpisodeHeight: o.EpisodeHeight, Shape: o.Shape, GPUs: o.GPUs, Report: !o.NoReportMetrics,
		})
	}, btxpool.Recognises},
	{Kaspa, "a Kaspa", "ws", func(o Options) (dialect.Protocol, error) {
		return kaspapool.Protocol(), oneDialect(o)
	}, kaspapool.Recognises},
	{Ergo, "an Ergo", "http", func(o Options) (dialect.Protocol, error) {
		return ergopool.Protocol(o.MultiplyDifficulty), oneDialect(o)
	}, ergopool.Recognises},
}

func poolsOf(coin Coin) (*coinPools, error) {
	if i := slices.IndexFunc(coins, func(p coinPools) bool { return p.coin == coin }); i >= 0 {
		return &coins[i], nil
	}
	var known []string
	for _, p := range coins {
		known = append(known, string(p.coin))
	}
	return nil, fmt.Errorf("unknown coin %q: want one of %s", coin, strings.Join(known, ", "))
}

func oneDialect(o Options) error {
	if o.Dialect != "auto" {
		return fmt.Errorf("dialect %q does not apply to %s: only BTX has dialects to choose from", o.Dialect, o.Coin)
	}
	return nil
}
