// Package btxdev is the devnet's BTX node. It answers the calls that a miner
// makes as a regtest node would, and checks blocks with the plain reference.
package btxdev

import (
	"cmp"
	"crypto/rand"
	"slices"
	"time"

	"btxminer/internal/devnet/pace"
	"btxminer/internal/node/btxblock"
	"btxminer/internal/pow"
	"btxminer/internal/pow/btx"
	"btxminer/internal/pow/episode"
	"btxminer/internal/pow/m31"
)

const (
	blockVersion = 0x20000000
	reward       = 20_0000_0000
	episodeDim   = 256

	blockSize, noiseRank = 16, 8 // as on mainnet
	// The gate passes four nonces in as many as a block takes attempts, so it
	// is real at any difficulty and costs a small share of the work.
	gateBits = 2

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
	Shape         episode.Shape // zero means SmallShape
}

// SmallShape is an episode that the reference checks in about 50 ms.
func SmallShape() episode.Shape {
	return episode.Shape{Rounds: 2, DHead: 64, NQ: 32, NCtx: 256, Layers: 2, DModel: 128, DFF: 256, BSeq: 64, Leaf: 1024}
}

// A Node is an http.Handler. It asks for no login.
type Node struct {
	options Options
	chain   *pace.Chain
}

// New checks the options and starts a chain.
func New(options Options) (*Node, error) {
	options.N, options.Shape = cmp.Or(options.N, 512), cmp.Or(options.Shape, SmallShape())
	genesis := pace.Link{Time: time.Now().Unix()}
	_, _ = rand.Read(genesis.Hash[:]) // never fails
	n := &Node{options, pace.NewChain(genesis, pace.NewPacer(options.BlockTime, firstRate))}
	rule, dim := n.ruleAfter([]pace.Link{genesis})
	header := btx.Header{Dim: dim, Bits: pow.TargetFor(firstRate).Compact()}
	if err := cmp.Or(rule.Puzzle(header).Validate(), options.Shape.Validate()); err != nil {
		return nil, err
	}
	return n, nil
}

// Counts returns the blocks submitted so far, by outcome.
func (n *Node) Counts() pace.Counts { return n.chain.Counts() }

// ruleAfter returns the terms of the block that follows the given ones.
func (n *Node) ruleAfter(ancestors []pace.Link) (rule btxblock.Rule, dim uint16) {
	rule = btxblock.Rule{Seeds: btx.SeedsV3, Height: ancestors[len(ancestors)-1].Height + 1, ParentMTP: medianTime(ancestors)}
	if n.options.EpisodeHeight > 0 && rule.Height >= n.options.EpisodeHeight {
		rule.Shape = n.options.Shape
		return rule, episodeDim
	}
	rule.Digest, rule.B, rule.R, rule.GateBits = m31.Product, blockSize, noiseRank, gateBits
	return rule, n.options.N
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
