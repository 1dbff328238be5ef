// Package pooltest runs a devnet pool on a chain that the test moves by hand.
package pooltest

import (
	"context"
	"encoding/binary"
	"net"
	"sync"
	"testing"

	"btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
)

// Dialects pairs each coin of the client with the pool's dialect for it.
var Dialects = map[stratum.Coin]pool.Dialect{stratum.BTX: pool.BTX, stratum.Kaspa: pool.Kaspa, stratum.Ergo: pool.Ergo}

// Start serves a pool on a listener until the test ends.
func Start(t testing.TB, listener net.Listener, options pool.Options) *pool.Pool {
	p := pool.New(options)
	var serving sync.WaitGroup
	serving.Go(func() {
		if err := p.Serve(t.Context(), listener); err != nil {
			t.Errorf("the pool failed: %v", err)
		}
	})
	t.Cleanup(serving.Wait)
	return p
}

// Listen returns a loopback listener.
func Listen(t testing.TB) net.Listener {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

// Candidate returns a BTX header that differs for each n.
func Candidate(n uint32) btx.Candidate {
	header := btx.Header{Version: 1 << 29, Prev: btx.Hash(hash(n)), Merkle: btx.Hash{1}, Time: 1787000000, Bits: 0x1f00ffff, Dim: 8}
	return btx.Candidate{Header: header, Seeds: btx.SeedsV3, Height: n, ParentMTP: 1786999500}
}

// Puzzle returns the nth of a series of cheap puzzles of any kind but M31.
func Puzzle(kind pow.Kind, n uint32) pow.Puzzle {
	switch kind {
	case pow.KHeavyHash:
		return kheavyhash.Puzzle{PrePowHash: hash(n), Timestamp: 1790000000123}
	case pow.Autolykos:
		return autolykos.New(hash(n), n)
	default:
		shape := episode.Shape{Rounds: 1, DHead: 32, NQ: 32, NCtx: 32, Layers: 1, DModel: 32, DFF: 32, BSeq: 32, Leaf: 1024}
		return episode.Puzzle{Candidate: Candidate(n), Shape: shape}
	}
}

func hash(n uint32) pow.Bytes32 {
	return pow.Bytes32(btx.Sum(binary.LittleEndian.AppendUint32(nil, n)))
}

// A Chain is a source that accepts every block and moves only when told to.
type Chain struct {
	Target pow.Number
	Blocks chan pow.Hit // must have room for all that meet the target

	puzzles chan pow.Puzzle
	moved   chan struct{}
}

// NewChain returns a chain that has no job yet, and whose blocks take so many tries.
func NewChain(tries float64) *Chain {
	return &Chain{pow.TargetFor(tries), make(chan pow.Hit, 1024), make(chan pow.Puzzle), make(chan struct{})}
}

// Move returns once the pool has the puzzle as its job, on a new parent.
func (c *Chain) Move(puzzle pow.Puzzle) {
	c.puzzles <- puzzle
	<-c.moved
}

// Name implements work.Source.
func (*Chain) Name() string { return "chain" }

// Run implements work.Source.
func (c *Chain) Run(ctx context.Context, feed work.Feed) error {
	var tip work.Tip
	for {
		select {
		case puzzle := <-c.puzzles:
			tip.End()
			feed.Job(&work.Job{Puzzle: puzzle, Target: c.Target, Nonces: work.AllNonces(0), Live: tip.Follow(ctx, ""), Submit: c.submit})
			c.moved <- struct{}{}
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (c *Chain) submit(_ context.Context, hit pow.Hit) work.Verdict {
	c.Blocks <- hit
	return work.Verdict{Outcome: work.Accepted}
}
