package pace

import (
	"context"
	"slices"
	"sync"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// kept bounds the memory of a chain that runs for hours.
const kept = 256

// Counts are the blocks that a node was sent, by outcome.
type Counts struct {
	Accepted  uint64 `json:"accepted"`
	Stale     uint64 `json:"stale"`
	Duplicate uint64 `json:"duplicate"`
	Invalid   uint64 `json:"invalid"`
}

// A Link is one block of a chain, and the terms for the block after it.
type Link struct {
	Hash   pow.Bytes32
	Height uint32
	Time   int64      // in the chain's own unit
	Target pow.Number // the easiest that has been offered on top of it
}

// A Chain is the recent end of a paced chain. It is safe for concurrent use.
type Chain struct {
	mu     sync.Mutex
	pacer  *Pacer
	links  []Link        // oldest first
	grown  chan struct{} // closed at the next block
	counts Counts
}

// NewChain starts a chain from its first block.
func NewChain(first Link, pacer *Pacer) *Chain {
	return &Chain{pacer: pacer, links: []Link{first}, grown: make(chan struct{})}
}

// Tip returns the newest block.
func (c *Chain) Tip() Link {
	tip, _, _ := c.offer()
	return tip
}

func (c *Chain) offer() (tip Link, eases time.Time, grown <-chan struct{}) {
	c.mu.Lock()
	defer c.mu.Unlock()
	eases = c.ease()
	return c.links[len(c.links)-1], eases, c.grown
}

// ease brings the tip's target up to date, and returns when it next changes.
func (c *Chain) ease() (next time.Time) {
	c.links[len(c.links)-1].Target, next = c.pacer.Target(time.Now())
	return next
}

// Recent returns the kept blocks, which end with the tip.
func (c *Chain) Recent() []Link {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.ease()
	return slices.Clone(c.links)
}

// Await returns the tip once it or its target differs from seen, or ctx ends.
func (c *Chain) Await(ctx context.Context, seen Link) Link {
	for {
		tip, eases, grown := c.offer()
		if tip != seen || ctx.Err() != nil {
			return tip
		}
		select {
		case <-ctx.Done():
		case <-grown:
		case <-time.After(time.Until(eases)):
		}
	}
}

// Through returns the kept blocks up to the given one, or none if it is unknown.
func (c *Chain) Through(hash pow.Bytes32) []Link {
	links := c.Recent()
	return links[:1+slices.IndexFunc(links, func(l Link) bool { return l.Hash == hash })]
}

// Extend adds a checked block if its parent is still the tip.
func (c *Chain) Extend(parent, hash pow.Bytes32, timestamp int64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	tip := c.links[len(c.links)-1]
	if tip.Hash != parent {
		return false
	}
	if len(c.links) == kept {
		c.links = slices.Delete(c.links, 0, 1)
	}
	c.links = append(c.links, Link{Hash: hash, Height: tip.Height + 1, Time: timestamp})
	c.pacer.Block(time.Now())
	close(c.grown)
	c.grown = make(chan struct{})
	return true
}

// Count records what became of a submitted block.
func (c *Chain) Count(outcome work.Outcome) {
	c.mu.Lock()
	defer c.mu.Unlock()
	switch outcome {
	case work.Accepted:
		c.counts.Accepted++
	case work.Stale:
		c.counts.Stale++
	case work.Duplicate:
		c.counts.Duplicate++
	default:
		c.counts.Invalid++
	}
}

// Counts returns the totals so far.
func (c *Chain) Counts() Counts {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.counts
}
