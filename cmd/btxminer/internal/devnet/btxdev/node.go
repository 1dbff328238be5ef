// Package btxdev is the devnet's BTX node. It answers the calls that a miner
// makes as a regtest node would, and checks blocks with the plain reference, or
// with the CPU kernels where an episode is too large for that.
package btxdev

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

const (
	blockVersion = 0x20000000
	reward       = 20_0000_0000

	firstRate = 500 // attempts a second
)

// Options set the chain's rules. The zero value gives one block a second under
// the product digest with v3 seeds at n = 512.
type Options struct {
	BlockTime time.Duration
	N         uint16 // a multiple of 16
	// EpisodeHeight is the first height that takes an episode: 1 for all of
	// them, 0 for none.
	EpisodeHeight uint32
	Shape         episode.Shape // zero means the devnet's usual one
}

// A Node is an http.Handler. It asks for no login.
type Node struct {
	network  btxnet.Network
	chain    *pace.Chain
	replayer replayer
}

// From this size the reference takes as long to check a block as a core takes
// for that many attempts.
const slowN, slowTries = 512, 24

// New checks the options and starts a chain.
func New(options Options) (*Node, error) {
	network := btxnet.Devnet().WithEpisodesFrom(options.EpisodeHeight)
	network.N, network.Shape = cmp.Or(int(options.N), network.N), cmp.Or(options.Shape, network.Shape)
	genesis := pace.Link{Time: time.Now().Unix()}
	_, _ = rand.Read(genesis.Hash[:]) // never fails
	if network.Shape == episode.Mainnet() {
		network.EpisodeDim = btxnet.MainnetEpisodeDim
	}
	pacer := pace.NewPacer(options.BlockTime, firstRate)
	if isLarge(network.Shape) {
		pacer = pace.NewPacer(options.BlockTime, 0).AtLeast(1) // the first episode wins
	} else if network.N >= slowN {
		pacer.AtLeast(slowTries)
	}
	n := &Node{network, pace.NewChain(genesis, pacer), replayer{make(chan struct{}, 1), map[proof]pow.Number{}}}
	rule, dim := n.ruleAfter([]pace.Link{genesis})
	header := btx.Header{Dim: dim, Bits: pow.TargetFor(firstRate).Compact()}
	if err := cmp.Or(rule.Puzzle(header).Validate(), network.Shape.Validate()); err != nil {
		return nil, err
	}
	return n, nil
}

// Counts returns the blocks submitted so far, by outcome.
func (n *Node) Counts() pace.Counts { return n.chain.Counts() }

// ruleAfter returns the terms of the block that follows the given ones.
func (n *Node) ruleAfter(ancestors []pace.Link) (btxblock.Rule, uint16) {
	rule, dim, _ := n.network.RuleAt(ancestors[len(ancestors)-1].Height + 1) // a devnet has no retired puzzle
	rule.ParentMTP = medianTime(ancestors)
	return rule, uint16(dim)
}

// medianTime is Bitcoin's median time past: that of the last eleven blocks.
func medianTime(links []pace.Link) int64 {
	var times []int64
	for _, link := range links[max(0, len(links)-11):] {
		times = append(times, link.Time)
	}
	slices.Sort(times)
	return times[len(times)/2]
}
