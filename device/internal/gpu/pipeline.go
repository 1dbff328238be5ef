package gpu

import (
	"cmp"
	"context"
	"time"
)

// A Part is a run of items that one launch, or one chain of launches, works on.
type Part struct {
	First uint64
	Count int
	Slot  int // 0 or 1: which of two sets of outputs is the part's own
}

// A Pipeline works through items in tuned parts. It queues each part before it
// collects the one before, so the device runs while results are copied and used.
type Pipeline struct {
	Tuner *Tuner
	Limit int // of a part's size, whatever the tuner says; zero for none
	// Start queues a part's launches and the copy of its results.
	Start func(Part) error
	// Wait blocks for that copy.
	Wait func(Part) ([]byte, error)
	// Use takes the results, part by part in order.
	Use func(Part, []byte) error
}

// Run takes the items from 0 to total - 1 through the pipeline, and returns
// how many of them were used. When ctx ends it queues no more, but still uses
// what is queued: the device would finish that part anyway.
func (s *Session) Run(ctx context.Context, p Pipeline, total uint64) (uint64, error) {
	var queued []Part
	var next, done uint64
	since := time.Now()
	for slot := 0; ; {
		depth := 2
		if s.Throttled() {
			depth = 1
		}
		for ; len(queued) < depth && next < total && ctx.Err() == nil; slot ^= 1 {
			size := min(p.Tuner.Size, cmp.Or(p.Limit, p.Tuner.Size))
			fresh := Part{next, int(min(uint64(size), total-next)), slot}
			if err := p.Start(fresh); err != nil {
				return done, err
			}
			queued, next = append(queued, fresh), next+uint64(fresh.Count)
		}
		if len(queued) == 0 {
			return done, ctx.Err()
		}
		oldest := queued[0]
		results, err := p.Wait(oldest)
		if err != nil {
			return done, err
		}
		took := time.Since(since)
		since = time.Now()
		p.Tuner.Observe(oldest.Count, took)
		if err := p.Use(oldest, results); err != nil {
			return done, err
		}
		if queued, done = queued[1:], done+uint64(oldest.Count); len(queued) == 0 {
			if err := s.Rest(ctx, took); err != nil {
				return done, err
			}
			since = time.Now()
		}
	}
}
