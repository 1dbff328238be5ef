package scheduler

import (
	"context"
	"fmt"
	"sync"

	"golang.org/x/time/rate"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// Solve counts up from start and returns the first nonce that meets the target,
// confirmed by the reference where that is affordable. Devices finish their
// leases after a hit, so for an ungated M31 puzzle no lower nonce is missed,
// however many devices there are. It fails when ctx ends first.
func Solve(ctx context.Context, options Options, puzzle pow.Puzzle, target pow.Number, start uint64) (pow.Hit, error) {
	options.Strict, options.Log = true, nil
	s := New(options)
	s.submitter.checker.budget = rate.NewLimiter(0, 0) // only the winner is rechecked

	var mu sync.Mutex
	var best *pow.Hit
	s.Mine(&work.Job{
		Puzzle: puzzle, Target: target, Nonces: work.AllNonces(start), Live: ctx,
		Submit: func(_ context.Context, hit pow.Hit) work.Verdict {
			s.change(func() { s.job, s.closing = nil, true })
			mu.Lock()
			defer mu.Unlock()
			if best == nil || hit.Nonce-start < best.Nonce-start {
				best = &hit
			}
			return work.Verdict{Outcome: work.Accepted}
		},
	})
	if err := s.Run(ctx); err != nil {
		return pow.Hit{}, err
	}
	if best == nil {
		return pow.Hit{}, context.Cause(ctx)
	}
	if puzzle.ReferenceCost() <= maxRecheck {
		if digest, err := puzzle.Digest(context.WithoutCancel(ctx), best.Nonce); err != nil || digest != best.Digest {
			return pow.Hit{}, fmt.Errorf("hardware error: the reference does not confirm the digest of nonce %016x", best.Nonce)
		}
	}
	return *best, nil
}
