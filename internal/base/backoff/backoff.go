// Package backoff spaces out the tries of something that keeps failing.
package backoff

import (
	"context"
	"math/rand/v2"
	"time"
)

// Doubling is a wait that starts at First and doubles with each failure, up to Most.
type Doubling struct{ First, Most time.Duration }

// After returns the wait after so many failures in a row, counted from 1.
func (d Doubling) After(failures int) time.Duration {
	wait := d.First
	for ; failures > 1 && wait < d.Most; failures-- {
		wait *= 2
	}
	return min(wait, d.Most)
}

// Jitter shortens a wait by up to a quarter, so that a fleet does not retry in step.
func Jitter(wait time.Duration) time.Duration { return wait - rand.N(wait/4+1) }

// Sleep waits, and reports false if ctx has ended instead.
func Sleep(ctx context.Context, wait time.Duration) bool {
	select {
	case <-time.After(wait):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
