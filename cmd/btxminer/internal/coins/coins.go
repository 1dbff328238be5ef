// Package coins is where an algorithm is registered: its name on the command
// line, its addresses, its node and its devnet.
package coins

import (
	"time"

	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/cmd/btxminer/internal/devnet/btxdev"
	"btxminer/cmd/btxminer/internal/devnet/ergodev"
	"btxminer/cmd/btxminer/internal/devnet/kaspadev"
	"btxminer/internal/node/btxnode"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/node/ergonode"
	"btxminer/internal/node/kaspanode"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

// A coin's algo also names its stratum dialects.
type coin struct {
	algo       string
	wallet     wallet.Coin
	nodeScheme string // and the same with an s, for TLS
	nodeClient func(r route, s Settings) (work.Source, error)
	devnetNode func(ChainRules) (devnet.Node, error)
}

// ChainRules configure a devnet's chain.
type ChainRules struct {
	BlockTime     time.Duration
	EpisodeHeight uint32        // BTX only; zero is never
	MatrixSize    int           // BTX only; zero is mainnet's
	EpisodeShape  episode.Shape // BTX only; zero is a small one
}

func all() []coin {
	return []coin{{
		algo: "btx", wallet: wallet.BTX, nodeScheme: "http",
		nodeClient: func(r route, s Settings) (work.Source, error) {
			options := btxnode.Options{
				RPC:     btxrpc.Options{URL: r.URL, User: s.RPCUser, Password: s.RPCPassword, Cookie: s.RPCCookie, Dialer: r.dialer},
				Address: r.User, SaveDir: s.BlockDir, Log: s.Log, RequireHealthy: r.hasBackup,
			}
			if s.ProductHeight >= 0 {
				options.ProductHeight = new(uint32(s.ProductHeight))
			}
			return btxnode.New(options)
		},
		devnetNode: func(r ChainRules) (devnet.Node, error) {
			return btxdev.New(btxdev.Options{BlockTime: r.BlockTime, EpisodeHeight: r.EpisodeHeight, N: uint16(r.MatrixSize), Shape: r.EpisodeShape})
		},
	}, {
		algo: "kheavyhash", wallet: wallet.Kaspa, nodeScheme: "ws",
		nodeClient: func(r route, s Settings) (work.Source, error) {
			return kaspanode.New(kaspanode.Options{URL: r.URL, Address: r.User, SaveDir: s.BlockDir, Dialer: r.dialer, Log: s.Log})
		},
		devnetNode: func(r ChainRules) (devnet.Node, error) {
			return kaspadev.New(kaspadev.Options{BlockTime: r.BlockTime}), nil
		},
	}, {
		algo: "autolykos2", wallet: wallet.Ergo, nodeScheme: "http",
		nodeClient: func(r route, s Settings) (work.Source, error) {
			return ergonode.New(ergonode.Options{URL: r.URL, Poll: s.poll, SaveDir: s.BlockDir, Dialer: r.dialer, Log: s.Log})
		},
		devnetNode: func(r ChainRules) (devnet.Node, error) {
			return ergodev.New(ergodev.Options{BlockTime: r.BlockTime}), nil
		},
	}}
}
