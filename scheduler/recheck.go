package scheduler

import (
	"context"
	"fmt"
	"sync"
	"time"

	"btxminer/internal/rules/pow"
)

// maxRecheck is the longest that a share may be held up. It rules out a mainnet
// episode, which takes the reference hours.
const maxRecheck = 2 * time.Second

// A checker recomputes hits with the plain reference, within a budget of time so
// that easy shares cannot starve the search. Hits beyond the budget leave
// unchecked, unless their device has erred lately.
type checker struct {
	budget *allowance    // seconds of one core
	turn   chan struct{} // one reference at a time keeps memory flat
}

// Rechecks take little from a mining CPU, and freely from an idle one.
const besideCPU, besideGPUs = 0.015, 0.5 // cores

func newChecker() *checker {
	return &checker{budget: newAllowance(besideGPUs, 0.05), turn: make(chan struct{}, 1)}
}

// passes reports whether a share should be sent. It corrects a digest that is
// wrong while the nonce is good. Once ctx ends, shares pass unchecked.
func (c *checker) passes(ctx context.Context, sh *share) bool {
	puzzle, hit := sh.job.Puzzle, sh.hit
	if staged, ok := puzzle.(pow.TwoStage); ok && !staged.Admits(hit.Nonce) {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x does not pass the gate", hit.Nonce))
		return false
	}
	if digest, ok := c.recompute(ctx, sh); ok && digest != hit.Digest {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x has the digest %s, not %s", hit.Nonce, digest, hit.Digest))
		sh.hit.Digest = digest
	} else if !hit.Digest.Meets(sh.job.Target) {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x does not meet the target", hit.Nonce))
	}
	return sh.hit.Digest.Meets(sh.job.Target)
}

func (c *checker) recompute(ctx context.Context, sh *share) (pow.Number, bool) {
	cost := sh.job.Puzzle.ReferenceCost()
	if cost > maxRecheck || sh.job.Live.Err() != nil || !sh.finder.history.doubtful() && !c.budget.spend(cost.Seconds()) {
		return pow.Number{}, false
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return pow.Number{}, false
	case <-sh.job.Live.Done():
		return pow.Number{}, false
	}
	digest, err := sh.job.Puzzle.Digest(ctx, sh.hit.Nonce)
	return digest, err == nil
}

// An allowance grows at a steady rate up to a cap, and may be overdrawn once.
type allowance struct {
	mu                 sync.Mutex
	rate, cap, balance float64
	updated            time.Time
}

func newAllowance(perSecond, most float64) *allowance {
	return &allowance{rate: perSecond, cap: most, balance: most, updated: time.Now()}
}

func (a *allowance) setRate(perSecond float64) {
	a.mu.Lock()
	defer a.mu.Unlock()
	a.rate = perSecond
}

func (a *allowance) spend(amount float64) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	now := time.Now()
	a.balance, a.updated = min(a.balance+a.rate*now.Sub(a.updated).Seconds(), a.cap), now
	if a.balance <= 0 {
		return false
	}
	a.balance -= amount
	return true
}
