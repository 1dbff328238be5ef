package scheduler

import (
	"context"
	"fmt"
	"time"

	"golang.org/x/time/rate"

	"btxminer/internal/rules/pow"
)

const (
	// maxRecheck is the longest that a share may be held up. It rules out a mainnet
	// episode, which takes the reference hours.
	maxRecheck = 2 * time.Second
	// maxBlockRecheck is the same for a block, unless its device is in doubt.
	maxBlockRecheck = 10 * time.Millisecond
	// recheckBurst is how much unspent budget is kept, if one recheck needs no more.
	recheckBurst = 50 * time.Millisecond
	// Rechecks take so much of each second from a mining CPU, and from an idle one.
	besideCPU, besideGPUs = 15 * time.Millisecond, 500 * time.Millisecond
)

// A checker recomputes hits with the plain reference, within a budget of time so
// that easy shares cannot starve the search. Hits beyond the budget leave
// unchecked, unless their device is in doubt.
type checker struct {
	budget *rate.Limiter // nanoseconds of one core
	turn   chan struct{} // one share at a time keeps memory flat
}

func newChecker() *checker {
	return &checker{budget: rate.NewLimiter(rate.Limit(besideGPUs), int(maxRecheck)), turn: make(chan struct{}, 1)}
}

func (c *checker) setBudget(cpuMines bool) {
	perSecond := besideGPUs
	if cpuMines {
		perSecond = besideCPU
	}
	c.budget.SetLimit(rate.Limit(perSecond))
}

// passes reports whether a share should be sent. It corrects a digest that is
// wrong while the nonce is good. Once ctx ends, shares pass unchecked.
func (c *checker) passes(ctx context.Context, sh *share) bool {
	hit := sh.hit
	if staged, ok := sh.job.Puzzle.(pow.TwoStage); ok && !staged.Admits(hit.Nonce) {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x does not pass the gate", hit.Nonce))
		return false
	}
	digest, checked := c.recompute(ctx, sh)
	if checked && digest != hit.Digest {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x has the digest %s, not %s", hit.Nonce, digest, hit.Digest))
		sh.hit.Digest = digest
	} else if !hit.Digest.Meets(sh.job.Target) {
		sh.finder.wrongResult(fmt.Errorf("nonce %016x does not meet the target", hit.Nonce))
	}
	sh.hit.Doubtful = !checked && sh.finder.history.erred()
	return sh.hit.Digest.Meets(sh.job.Target)
}

func (c *checker) recompute(ctx context.Context, sh *share) (digest pow.Number, ok bool) {
	cost, block := sh.job.Puzzle.ReferenceCost(), sh.job.IsBlock(sh.hit)
	if cost > maxRecheck || sh.job.Live.Err() != nil {
		return digest, false
	}
	if !sh.finder.history.inDoubt() && (block && cost > maxBlockRecheck || !c.spend(cost)) {
		return digest, false
	}
	if !block {
		select {
		case c.turn <- struct{}{}:
			defer func() { <-c.turn }()
		case <-ctx.Done():
			return digest, false
		case <-sh.job.Live.Done():
			return digest, false
		}
	}
	digest, err := sh.job.Puzzle.Digest(ctx, sh.hit.Nonce)
	return digest, err == nil
}

func (c *checker) spend(cost time.Duration) bool {
	c.budget.SetBurst(int(max(cost, recheckBurst)))
	return c.budget.AllowN(time.Now(), int(cost))
}
