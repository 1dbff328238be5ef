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
	untilClosed   context.Context // the engine is in use
	untilStale    context.Context // the job is live, and the device may work
	untilReplaced context.Context // there are no newer orders

	abort, windDown context.CancelFunc // end untilStale and current

	// exhausted is set by an empty lease, and read once the lanes have stopped. The contexts
	// cannot tell that from an interruption, since a lane may see one end before the next does.
	exhausted bool
}

func newAssignment(ctx context.Context, a *sharedJob) *assignment {
	sh := &assignment{sharedJob: a, untilClosed: ctx}
	untilStale, cancel := context.WithCancel(a.Live)
	forget := context.AfterFunc(ctx, cancel)
	sh.untilStale, sh.abort = untilStale, func() { forget(); cancel() }
	sh.untilReplaced, sh.windDown = context.WithCancel(untilStale)
	return sh
}

// interruption returns the context for a lane's leases. A lane that takes nonces
// one by one is not cut short by a newer job: its one nonce may be an episode.
func (sh *assignment) interruption(lane device.Lane) context.Context {
	if lane.Batch() == 1 {
		return sh.untilStale
	}
	return sh.untilReplaced
}

// mine runs the lanes until the assignment ends or the job has no nonces left.
func (r *engineRun) mine(sh *assignment, lanes []device.Lane) error {
	found := func(hit pow.Hit) { r.report(sh.Job, hit) }
	drive := func(lane device.Lane, p *leaseSize) error { return r.search(sh, lane.(device.Searcher), p, found) }
	if staged, ok := sh.Puzzle.(pow.TwoStage); ok {
		drive = func(lane device.Lane, p *leaseSize) error {
			return r.multiply(sh, device.AsFinisher(lane.(device.Multiplier), staged), p, staged, found)
		}
	}

	var running sync.WaitGroup
	failures := make(chan error, len(lanes)+1)
	for i, lane := range lanes {
		if i == len(r.leaseSizes) {
			r.leaseSizes = append(r.leaseSizes, &leaseSize{size: uint64(lane.Batch())})
		}
		p := r.leaseSizes[i]
		running.Go(func() {
			var err error
			defer func() {
				if err != nil {
					failures <- err
					sh.abort()
				}
			}()
			defer survive(&err)
			err = fault(drive(lane, p))
		})
	}
	running.Wait()
	failures <- nil
	return <-failures
}

func (r *engineRun) search(sh *assignment, lane device.Searcher, p *leaseSize, found func(pow.Hit)) error {
	for ctx := sh.interruption(lane); sh.untilReplaced.Err() == nil; {
		span := r.scheduler.lease(sh, p.size)
		if span.Count == 0 {
			break
		}
		var held []pow.Hit
		take := found
		if sh.Puzzle.ReferenceCost() > maxRecheck && r.history.doubtful() {
			take = func(hit pow.Hit) { held = append(held, hit) }
		}
		start := time.Now()
		tried, err := lane.Search(ctx, span, sh.Target, take)
		r.pulse.beat()
		r.meter.Tried(tried)
		p.learn(tried, time.Since(start), lane.Batch())
		for _, hit := range held {
			if unconfirmed := r.confirm(sh, lane, hit); fault(err) == nil {
				err = cmp.Or(unconfirmed, err)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// multiply alternates between the gate, until a batch of nonces has passed it,
// and multiplying that batch.
func (r *engineRun) multiply(sh *assignment, lane device.Finisher, p *leaseSize, puzzle pow.TwoStage, found func(pow.Hit)) error {
	var passed []uint64
	scansPerPass := puzzle.GateLimit().Tries()
	for more := true; more; {
		var err error
		if passed, more, err = r.gather(sh, lane, p, scansPerPass, passed); fault(err) != nil {
			return err
		}
		batch := passed[:min(len(passed), lane.Batch())]
		if len(batch) == 0 {
			continue
		}
		if err := lane.Finish(sh.untilStale, batch, sh.Target, found); err != nil {
			return err
		}
		r.pulse.beat()
		r.meter.Tried(uint64(len(batch)))
		passed = passed[:copy(passed, passed[len(batch):])]
		more = sh.untilReplaced.Err() == nil && (more || len(passed) > 0)
	}
	return nil
}

// gather appends admitted nonces to passed until they fill a batch, and reports
// whether more may follow.
func (r *engineRun) gather(sh *assignment, lane device.Multiplier, p *leaseSize, scansPerPass float64, passed []uint64) ([]uint64, bool, error) {
	const leastScan = 64 // fills the lanes of any vector unit
	for began := time.Now(); len(passed) < lane.Batch() && (len(passed) == 0 || time.Since(began) < fillTime); {
		if sh.untilReplaced.Err() != nil {
			return passed, false, nil
		}
		count, gated := uint64(lane.Batch()-len(passed)), scansPerPass > 1
		if gated {
			count = uint64(max(min(float64(count)*scansPerPass, float64(p.size)), leastScan))
		}
		span := r.scheduler.lease(sh, count)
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
		more, scanned, err := lane.Gate(sh.interruption(lane), span, passed)
		r.pulse.beat()
		r.meter.Scanned(scanned)
		p.learn(scanned, time.Since(start), lane.Batch())
		if passed = append(passed[:0], more...); err != nil {
			return passed, false, err
		}
	}
	return passed, true, nil
}
