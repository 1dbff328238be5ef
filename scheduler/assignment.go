package scheduler

import (
	"cmp"
	"context"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
)

// fillTime is how long nonces that passed the gate wait for a batch to fill:
// they are lost if the parent changes meanwhile.
const fillTime = 500 * time.Millisecond

// An assignment is one device's work on one job.
type assignment struct {
	*sharedJob
	// Each context ends with the one above it, or earlier.
	untilHeld     context.Context // or until the engine is to be closed
	untilStale    context.Context // the job's Live has ended
	untilReplaced context.Context // by a newer job, or a check that is due

	abort, windDown context.CancelFunc // end all three, and the last

	// exhausted is set by an empty lease, and read once the lanes have stopped. The contexts
	// cannot tell that from an interruption, since a lane may see one end before the next does.
	exhausted bool
}

func newAssignment(ctx context.Context, job *sharedJob) *assignment {
	untilHeld, hold := context.WithCancel(ctx)
	untilStale, end := context.WithCancel(job.Live)
	context.AfterFunc(untilHeld, end)
	a := &assignment{sharedJob: job, untilHeld: untilHeld, untilStale: untilStale, abort: func() { end(); hold() }}
	a.untilReplaced, a.windDown = context.WithCancel(untilStale)
	return a
}

// interruption returns the context for a lane's leases. A lane that takes nonces
// one by one is not cut short by a newer job: its one nonce may be an episode.
func (a *assignment) interruption(lane device.Lane) context.Context {
	if lane.Batch() == 1 {
		return a.untilStale
	}
	return a.untilReplaced
}

// mine runs the lanes until the assignment ends or the job has no nonces left.
func (r *engineRun) mine(a *assignment, lanes []device.Lane) error {
	found := func(hit pow.Hit) { r.report(a, hit) }
	drive := func(lane device.Lane, lease *leaseSize) error {
		return r.search(a, lane.(device.Searcher), lease, found)
	}
	if staged, ok := a.Puzzle.(pow.TwoStage); ok {
		drive = func(lane device.Lane, lease *leaseSize) error {
			return r.multiply(a, device.AsFinisher(lane.(device.Multiplier), staged), lease, staged, found)
		}
	}

	var running sync.WaitGroup
	failures := make(chan error, len(lanes)+1)
	for i, lane := range lanes {
		if i == len(r.leaseSizes) {
			r.leaseSizes = append(r.leaseSizes, &leaseSize{size: uint64(lane.Batch())})
		}
		lease := r.leaseSizes[i]
		running.Go(func() {
			var err error
			defer func() {
				if err != nil {
					failures <- err
					a.abort()
				}
			}()
			defer survive(&err)
			err = drive(lane, lease)
		})
	}
	running.Wait()
	failures <- nil
	return <-failures
}

func (r *engineRun) search(a *assignment, lane device.Searcher, lease *leaseSize, found func(pow.Hit)) error {
	for ctx := a.interruption(lane); a.untilReplaced.Err() == nil; {
		span := r.scheduler.lease(a, lease.size)
		if span.Count == 0 {
			break
		}
		var unconfirmed []pow.Hit
		confirms := a.Puzzle.ReferenceCost() > maxRecheck && r.history.inDoubt()
		start := time.Now()
		tried, err := lane.Search(ctx, span, a.Target, func(hit pow.Hit) {
			if confirms && !a.IsBlock(hit) {
				unconfirmed = append(unconfirmed, hit)
			} else {
				found(hit)
			}
		})
		err = fault(ctx, err)
		r.hang.Progress()
		r.meter.Tried(tried)
		lease.learn(tried, time.Since(start), lane.Batch())
		for _, hit := range unconfirmed {
			err = cmp.Or(err, r.confirm(a, lane, hit))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// multiply alternates between the gate, until a batch of nonces has passed it,
// and multiplying that batch.
func (r *engineRun) multiply(a *assignment, lane device.Finisher, lease *leaseSize, puzzle pow.TwoStage, found func(pow.Hit)) error {
	var passed []uint64
	scansPerPass := puzzle.GateLimit().Tries()
	for more := true; more; {
		var err error
		if passed, more, err = r.gather(a, lane, lease, scansPerPass, passed); err != nil {
			return err
		}
		batch := passed[:min(len(passed), lane.Batch())]
		if len(batch) == 0 {
			continue
		}
		if err := lane.Finish(a.untilStale, batch, a.Target, found); err != nil {
			return fault(a.untilStale, err)
		}
		r.hang.Progress()
		r.meter.Tried(uint64(len(batch)))
		passed = passed[:copy(passed, passed[len(batch):])]
		more = a.untilReplaced.Err() == nil && (more || len(passed) > 0)
	}
	return nil
}

// gather appends admitted nonces to passed until they fill a batch, and reports
// whether more may follow.
func (r *engineRun) gather(a *assignment, lane device.Multiplier, lease *leaseSize, scansPerPass float64, passed []uint64) ([]uint64, bool, error) {
	const leastScan = 64 // fills the lanes of any vector unit
	for began := time.Now(); len(passed) < lane.Batch() && (len(passed) == 0 || time.Since(began) < fillTime); {
		if a.untilReplaced.Err() != nil {
			return passed, false, nil
		}
		count, gated := uint64(lane.Batch()-len(passed)), scansPerPass > 1
		if gated {
			count = uint64(max(min(float64(count)*scansPerPass, float64(lease.size)), leastScan))
		}
		span := r.scheduler.lease(a, count)
		if span.Count == 0 {
			return passed, false, nil
		}
		if !gated {
			for i := range span.Count {
				passed = append(passed, span.First+i)
			}
			continue
		}
		start := time.Now()
		more, scanned, err := lane.Gate(a.interruption(lane), span, passed)
		r.hang.Progress()
		r.meter.Scanned(scanned)
		lease.learn(scanned, time.Since(start), lane.Batch())
		if passed = append(passed[:0], more...); err != nil {
			return passed, false, fault(a.interruption(lane), err)
		}
	}
	return passed, true, nil
}
