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

// A shift is one device's work on one job.
type shift struct {
	*assignment
	// Each context ends with the one above it, or earlier.
	running    context.Context // the engine is in use
	worthwhile context.Context // the job is live, and the device may work
	current    context.Context // there are no newer orders

	abort, windDown context.CancelFunc // end worthwhile and current

	// exhausted is set by an empty lease, and read once the lanes have stopped. The contexts
	// cannot tell that from an interruption, since a lane may see one end before the next does.
	exhausted bool
}

func newShift(ctx context.Context, a *assignment) *shift {
	sh := &shift{assignment: a, running: ctx}
	worthwhile, cancel := context.WithCancel(a.Live)
	forget := context.AfterFunc(ctx, cancel)
	sh.worthwhile, sh.abort = worthwhile, func() { forget(); cancel() }
	sh.current, sh.windDown = context.WithCancel(worthwhile)
	return sh
}

// interruption returns the context for a lane's leases. A lane that takes nonces
// one by one is not cut short by a newer job: its one nonce may be an episode.
func (sh *shift) interruption(lane device.Lane) context.Context {
	if lane.Batch() == 1 {
		return sh.worthwhile
	}
	return sh.current
}

// mine runs the lanes until the shift ends or the job has no nonces left.
func (r *run) mine(sh *shift, lanes []device.Lane) error {
	found := func(hit pow.Hit) { r.report(sh.Job, hit) }
	drive := func(lane device.Lane, p *pace) error { return r.search(sh, lane.(device.Searcher), p, found) }
	if staged, ok := sh.Puzzle.(pow.TwoStage); ok {
		drive = func(lane device.Lane, p *pace) error {
			return r.multiply(sh, device.AsFinisher(lane.(device.Multiplier), staged), p, staged, found)
		}
	}

	var running sync.WaitGroup
	failures := make(chan error, len(lanes)+1)
	for i, lane := range lanes {
		if i == len(r.paces) {
			r.paces = append(r.paces, &pace{size: uint64(lane.Batch())})
		}
		p := r.paces[i]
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

func (r *run) search(sh *shift, lane device.Searcher, p *pace, found func(pow.Hit)) error {
	for ctx := sh.interruption(lane); sh.current.Err() == nil; {
		span := r.scheduler.lease(sh, p.size)
		if span.Count == 0 {
			break
		}
		var held []pow.Hit
		take := found
		if sh.Puzzle.ReferenceCost() > maxRecheck && r.record.doubtful() {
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
func (r *run) multiply(sh *shift, lane device.Finisher, p *pace, puzzle pow.TwoStage, found func(pow.Hit)) error {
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
		if err := lane.Finish(sh.worthwhile, batch, sh.Target, found); err != nil {
			return err
		}
		r.pulse.beat()
		r.meter.Tried(uint64(len(batch)))
		passed = passed[:copy(passed, passed[len(batch):])]
		more = sh.current.Err() == nil && (more || len(passed) > 0)
	}
	return nil
}

// gather appends admitted nonces to passed until they fill a batch, and reports
// whether more may follow.
func (r *run) gather(sh *shift, lane device.Multiplier, p *pace, scansPerPass float64, passed []uint64) ([]uint64, bool, error) {
	const leastScan = 64 // fills the lanes of any vector unit
	for began := time.Now(); len(passed) < lane.Batch() && (len(passed) == 0 || time.Since(began) < fillTime); {
		if sh.current.Err() != nil {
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
