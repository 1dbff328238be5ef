package work

import (
	"context"
	"log/slog"
)

// A Block is what a node's verdict says of a solo block.
type Block struct {
	Hash string // empty where only the node can work it out
	// Follow is set for an accepted block, which can still lose its place. It
	// waits until the block is buried or lost, or else until ctx ends, and then
	// takes a last look of a second at most.
	Follow func(ctx context.Context) Fate
	// Settle is set for a stale block that the node keeps as a side block, which
	// can still win. It waits as Follow does, and returns the verdict that is to
	// be counted in place of the first: accepted, with Follow set, or stale.
	Settle func(ctx context.Context) Verdict
}

// A Fate is what became of an accepted block.
type Fate struct {
	Standing Standing
	Hash     string // empty if the node has not told it
	Reason   string // safe to print
}

// A Standing is a block's place in the chain.
type Standing string

// The standings.
const (
	Confirmed   Standing = "confirmed"   // buried deep enough to stay
	Orphaned    Standing = "orphaned"    // the chain went on without it, so it pays nothing
	Unconfirmed Standing = "unconfirmed" // neither, when the miner stopped or gave up asking
)

// Log reports the fate of the block at the given height.
func (f Fate) Log(log *slog.Logger, height uint64) {
	level, facts := slog.LevelInfo, []slog.Attr{slog.Uint64("height", height)}
	if f.Standing == Orphaned {
		level = slog.LevelWarn
	}
	if f.Hash != "" {
		facts = append(facts, slog.String("hash", f.Hash))
	}
	if f.Reason != "" {
		facts = append(facts, slog.String("reason", f.Reason))
	}
	log.LogAttrs(context.Background(), level, "block "+string(f.Standing), facts...)
}
