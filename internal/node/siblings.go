package node

import (
	"context"
	"time"

	"btxminer/internal/rules/work"
)

// settledFor is how long the next template may take to arrive. If the chain
// still stands on the same parent after that, blocks are worth sending again.
const settledFor = 10 * time.Second

// Siblings are the blocks found on one parent, of which at most one is paid.
// Sending the rest would only keep the node from verifying that one.
type Siblings struct {
	turn    chan struct{}
	settled time.Time // guarded by turn
}

// NewSiblings returns an empty set.
func NewSiblings() *Siblings { return &Siblings{turn: make(chan struct{}, 1)} }

// Submit delivers a block when its turn comes, unless an earlier one has
// settled the matter. Only a block that the node refuses settles nothing.
func (s *Siblings) Submit(ctx context.Context, deliver func() work.Verdict) work.Verdict {
	superseded := work.Verdict{Outcome: work.Expired, Reason: "another of our blocks for this height went first"}
	if !s.takeTurn(ctx) {
		return superseded
	}
	defer func() { <-s.turn }()
	if time.Since(s.settled) < settledFor {
		return superseded
	}
	verdict := deliver()
	if verdict.Outcome != work.Invalid && verdict.Outcome != work.Refused && verdict.Outcome != work.Expired {
		s.settled = time.Now()
	}
	return verdict
}

// takeTurn takes a free turn even after ctx has ended, so that the block is saved.
func (s *Siblings) takeTurn(ctx context.Context) bool {
	select {
	case s.turn <- struct{}{}:
		return true
	default:
	}
	select {
	case s.turn <- struct{}{}:
		return true
	case <-ctx.Done():
		return false
	}
}
