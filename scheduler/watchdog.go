package scheduler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"btxminer/device"
	"btxminer/internal/stats"
)

const (
	// Seconds without a sign of life that count as a hang. A driver may spend
	// minutes compiling kernels. A card's supervisor notices most hangs much sooner.
	miningPatience, preparingPatience = 30, 300

	maxRestarts = 3 // before a device counts as lost
	// A device that has run this long starts with a clean record.
	forgiveAfter = 10 * time.Minute
	// leaveTime is how long a device is given to stop.
	leaveTime = 500 * time.Millisecond
)

// supervise runs the device and opens it again after each failure. It returns an
// error once no device is left.
func (w *supervisor) supervise(ctx context.Context) error {
	for failures := 1; ; failures++ {
		began := time.Now()
		r := &engineRun{supervisor: w, opened: make(chan device.Engine, 1)}
		err := r.watch(ctx)
		if err == nil {
			return nil
		}
		if w.scheduler.options.Strict {
			return fmt.Errorf("%s: %w", w, err)
		}
		if time.Since(began) > forgiveAfter {
			failures = 1
		}
		delay := backoff(failures)
		if r.mined.Load() && failures <= maxRestarts {
			w.log.Error("device failed; restarting it", "error", err, "in", delay)
			w.meter.Fault(stats.Restarting, err)
		} else {
			w.meter.Fault(stats.LeftOut, err)
			if failures > maxRestarts && !w.scheduler.carryOnWithout(w) {
				return fmt.Errorf("no device is left: %s: still failing after %d restarts: %w", w, failures-1, err)
			}
			w.log.Error("device left out", "error", err, "next_try_in", delay)
		}
		w.meter.Restarted()
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil
		}
	}
}

// backoff is the wait after so many failures in a row: 1, 2 and 4 s, then from
// half a minute up to 16.
func backoff(failures int) time.Duration {
	if failures <= maxRestarts {
		return time.Second << (failures - 1)
	}
	return 30 * time.Second << min(failures-maxRestarts-1, 5)
}

// watch follows one engine from its opening to its end.
func (r *engineRun) watch(parent context.Context) error {
	if prepare := r.scheduler.options.Prepare; prepare != nil {
		undo, err := prepare(r.device.Info())
		if err != nil {
			return err
		}
		defer undo()
	}
	ctx, fail := context.WithCancelCause(parent)
	defer fail(nil)
	r.fail = fail
	r.history.restart()
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		fail(cmp.Or(r.work(ctx), errLeft))
	}()

	// Counting ticks instead of reading the clock keeps a suspended machine from
	// looking like a hung device.
	ticks := time.NewTicker(time.Second)
	defer ticks.Stop()
	for ctx.Err() == nil {
		select {
		case <-ticks.C:
			if silence, hung := r.pulse.tick(); hung {
				fail(fmt.Errorf("it has made no progress for %d s", silence))
			}
		case <-ctx.Done():
		}
	}
	if !leaves(ended) && r.kill() {
		leaves(ended) // to hand in what it had found
	}
	if err := context.Cause(ctx); parent.Err() == nil && !errors.Is(err, errLeft) {
		return err
	}
	return nil
}

// errLeft ends the context of a run that has not failed.
var errLeft = errors.New("the device has left")

// leaves reports whether a run that has been told to end does so in time.
func leaves(ended <-chan struct{}) bool {
	select {
	case <-ended:
		return true
	case <-time.After(leaveTime):
		return false
	}
}

// kill ends an engine that lives in a process of its own. Any other can only be abandoned.
func (r *engineRun) kill() (killed bool) {
	select {
	case engine := <-r.opened:
		if isolated, ok := engine.(interface{ Kill() }); ok {
			isolated.Kill()
			return true
		}
	default:
	}
	return false
}

// A pulse shows whether a device is alive.
type pulse struct {
	silence   atomic.Int32 // ticks since the last beat
	excused   atomic.Int32
	preparing atomic.Bool
}

func (p *pulse) beat() { p.silence.Store(0) }

// excuse suspends the watch until the function that it returns is called.
func (p *pulse) excuse() (end func()) {
	p.excused.Add(1)
	return func() {
		p.beat()
		p.excused.Add(-1)
	}
}

func (p *pulse) tick() (silence int32, hung bool) {
	if p.excused.Load() > 0 {
		return 0, false
	}
	silence = p.silence.Add(1)
	return silence, silence >= preparingPatience || silence >= miningPatience && !p.preparing.Load()
}
