package main

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/config"
	"btxminer/internal/rules/pow/episode"
)

// episodesOnly names a BTX devnet that is past its fork.
const episodesOnly = "btx-rc"

// A chainChoice is the chain that a devnet runs.
type chainChoice struct {
	name  string
	rules coins.ChainRules
}

func (c *chainChoice) declare(flags *pflag.FlagSet) {
	names := slices.Insert(coins.Algorithms(), 1, episodesOnly)
	flags.VarP(config.Choice(&c.name, names...), "algo", "a", "`name` of the algorithm: "+strings.Join(names, ", "))
	flags.Var(config.Range(&c.rules.MatrixSize, 0, 1024), "matrix-size", "`size` of BTX's M31 matrices, a multiple of 16; less suits a slow device (default 512)")
}

func (c *chainChoice) coin() string { return strings.TrimSuffix(c.name, "-rc") }

func (c *chainChoice) start(options devnet.Options) (*devnet.Net, error) {
	if c.name == episodesOnly {
		c.rules.EpisodeHeight = 1
	}
	chain, err := coins.Chain(c.coin(), c.rules)
	if err != nil {
		return nil, err
	}
	return devnet.Start(chain, options)
}

func (a *app) devnetCommand() *cobra.Command {
	chain := chainChoice{rules: coins.ChainRules{BlockTime: time.Second}}
	options := devnet.Options{PoolListen: "127.0.0.1:3333", NodeListen: "127.0.0.1:3334", ShareInterval: 2 * time.Second}
	var duration time.Duration
	var fork int
	var episodeSize string
	command := &cobra.Command{
		Use:   "devnet",
		Short: "Serve a private pool and node to try a rig against",
		Long: `Serves a chain of its own as a pool and as a node, checks what is submitted with
the reference, and adjusts the difficulty to the miners. It asks for no login
and pays nobody. It prints where it listens, and at the end what it has judged.

With --episode-size mainnet a miner's first episode is a share and a block. The
CPU kernels check it, which takes minutes on all cores.`,
		Example: "  btxminer devnet --block-time 30s\n  btxminer devnet -a btx-rc --episode-size mainnet",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			options.Log, chain.rules.EpisodeHeight = a.log.Logger, uint32(fork)
			if episodeSize == "mainnet" {
				if chain.name != episodesOnly {
					return usagef("--episode-size mainnet needs --algo %s", episodesOnly)
				}
				chain.rules.EpisodeShape = episode.Mainnet()
			}
			net, err := chain.start(options)
			if err != nil {
				return err
			}
			defer net.Close()
			mine := fmt.Sprintf("btxminer -a %s -u %s -o", chain.coin(), net.Address)
			lines := fmt.Sprintf("pool: %s %s\nnode: %s %s", mine, net.PoolURL, mine, net.NodeURL)
			if net.GRPCURL != "" {
				lines += fmt.Sprintf("\ngrpc: %s %s", mine, net.GRPCURL)
			}
			if err := a.result(net, lines); err != nil {
				return err
			}
			ctx, stop := limited(command.Context(), duration)
			defer stop()
			<-ctx.Done()
			c := net.Counts()
			return a.result(c, fmt.Sprintf("shares: %d accepted, %d stale, %d duplicate, %d invalid\nblocks: %d accepted, %d stale, %d duplicate, %d invalid",
				c.Shares.Accepted, c.Shares.Stale, c.Shares.Duplicate, c.Shares.Invalid, c.Blocks.Accepted, c.Blocks.Stale, c.Blocks.Duplicate, c.Blocks.Invalid))
		},
	}
	flags := command.Flags()
	chain.declare(flags)
	flags.Var(config.Listen(&options.PoolListen), "pool-listen", "`host:port` of the pool; port 0 picks a free one")
	flags.Var(config.Listen(&options.NodeListen), "node-listen", "`host:port` of the node")
	flags.Var(config.Duration(&chain.rules.BlockTime), "block-time", "mean `time` between blocks")
	flags.Var(config.Duration(&options.ShareInterval), "share-interval", "mean `time` between one miner's shares")
	flags.Var(config.Range(&fork, 0, 1<<31-1), "episode-height", "`height` at which BTX forks from M31 to episodes (default never)")
	flags.Var(config.Choice(&episodeSize, "small", "mainnet"), "episode-size", "`size` of BTX's episodes: small or mainnet")
	flags.Var(config.Duration(&duration), "duration", "stop after this `time`; 0 is never")
	return command
}
