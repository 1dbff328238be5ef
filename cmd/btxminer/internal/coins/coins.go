// Package coins is the table of coins, and what the commands draw from it: the
// choices of --algo, sources, address checks, devnets and help.
package coins

import (
	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/cmd/btxminer/internal/devnet/btxdev"
	"btxminer/cmd/btxminer/internal/devnet/ergodev"
	"btxminer/cmd/btxminer/internal/devnet/kaspadev"
	"btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/internal/node/btxnode"
	"btxminer/internal/node/ergonode"
	"btxminer/internal/node/kaspanode"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

// A coin is all that the commands know of one chain.
type coin struct {
	algo          string // also selects its dialects in package stratum
	wallet        *wallet.Coin
	nodeSchemes   []string // the first is that of the devnet's node
	nodeClient    func(connection) (work.Source, error)
	nodeHasWallet bool // the node pays an address of its own, whatever --user says
	devnetNode    func(ChainRules) (devnet.Node, error)
	devnetPool    pool.Dialect
}

// btx is the default, and the coin of verify, challenge and ponw.
var btx = coin{
	algo: "btx", wallet: wallet.BTX, nodeSchemes: []string{"http", "https"},
	nodeClient: func(c connection) (work.Source, error) {
		options := btxnode.Options{RPC: c.btxRPC(), Address: c.User, SaveDir: c.BlockDir, Log: c.log, RequireHealthy: c.HasBackup}
		if c.ProductHeight >= 0 {
			options.ProductHeight = new(uint32(c.ProductHeight))
		}
		return btxnode.New(options)
	},
	devnetNode: func(r ChainRules) (devnet.Node, error) {
		return btxdev.New(btxdev.Options{BlockTime: r.BlockTime, EpisodeHeight: r.EpisodeHeight, N: uint16(r.MatrixSize), Shape: r.EpisodeShape})
	},
	devnetPool: pool.BTX,
}

var table = []coin{btx, {
	algo: "kheavyhash", wallet: wallet.Kaspa, nodeSchemes: []string{"ws", "wss", "grpc"},
	nodeClient: func(c connection) (work.Source, error) {
		return kaspanode.New(kaspanode.Options{URL: c.URL, Address: c.User, SaveDir: c.BlockDir, Dialer: c.dialer, Log: c.log})
	},
	devnetNode: func(r ChainRules) (devnet.Node, error) {
		return kaspadev.New(kaspadev.Options{BlockTime: r.BlockTime}), nil
	},
	devnetPool: pool.Kaspa,
}, {
	algo: "autolykos2", wallet: wallet.Ergo, nodeSchemes: []string{"http", "https"}, nodeHasWallet: true,
	nodeClient: func(c connection) (work.Source, error) {
		return ergonode.New(ergonode.Options{URL: c.URL, Poll: c.poll, RequireHealthy: c.HasBackup, SaveDir: c.BlockDir, Dialer: c.dialer, Log: c.log})
	},
	devnetNode: func(r ChainRules) (devnet.Node, error) {
		return ergodev.New(ergodev.Options{BlockTime: r.BlockTime}), nil
	},
	devnetPool: pool.Ergo,
}}
