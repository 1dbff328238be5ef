// Package hang tells work that has stopped from work that is slow.
package hang

import (
	"context"
	"sync/atomic"
	"time"
)

// A Detector counts the seconds since the last sign of progress. It counts ticks
// instead of reading the clock, so that a suspended machine does not look like a
// hang. It is safe for concurrent use, and detects nothing until it has a limit.
type Detector struct {
	limit, silence, suspended atomic.Int32
}

// Expect starts the count afresh, with a limit in whole seconds. Zero is none.
func (d *Detector) Expect(within time.Duration) {
	d.Progress()
	d.limit.Store(int32(within / time.Second))
}

// Progress starts the count afresh.
func (d *Detector) Progress() { d.silence.Store(0) }

// Suspend stops the count while the work waits for something else.
func (d *Detector) Suspend() (resume func()) {
	d.suspended.Add(1)
	return func() {
		d.Progress()
		d.suspended.Add(-1)
	}
}

// Tick counts one second, for a caller that has a loop of its own.
func (d *Detector) Tick() (seconds int, hung bool) {
	limit := d.limit.Load()
	return int(limit), limit > 0 && d.suspended.Load() == 0 && d.silence.Add(1) >= limit
}

// Wait returns the seconds of silence once they reach the limit, or false when ctx ends.
func (d *Detector) Wait(ctx context.Context) (seconds int, hung bool) {
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	for {
		select {
		case <-ctx.Done():
			return 0, false
		case <-ticks.C:
		}
		if seconds, hung = d.Tick(); hung {
			return seconds, true
		}
	}
}
