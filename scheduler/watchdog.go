package scheduler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"btxminer/device"
	"btxminer/internal/base/backoff"
	"btxminer/internal/stats"
)

const (
	// So long without a sign of life is a hang. A driver may spend minutes
	// compiling kernels. A card's own process notices most hangs much sooner.
	miningPatience, preparingPatience = 30 * time.Second, 5 * time.Minute

	maxRestarts = 3 // before a device counts as lost
	// A device that has run this long without a fault has its earlier ones forgotten.
	forgiveAfter = 10 * time.Minute
	// leaveTime is how long a device is given to stop.
	leaveTime = 500 * time.Millisecond
)

// supervise runs the device and opens it again after each failure. It returns an
// error once no device is left.
func (d *supervisor) supervise(ctx context.Context) error {
	for failures := 1; ctx.Err() == nil; failures++ {
		began := time.Now()
		r := &engineRun{supervisor: d, opened: make(chan device.Engine, 1)}
		err := r.watch(ctx)
		if err == nil {
			return nil
		}
		if d.scheduler.options.Strict {
			return fmt.Errorf("%s: %w", d, err)
		}
		if time.Since(began) > forgiveAfter {
			failures = 1
		}
		delay := restartDelay(failures)
		if r.mined.Load() && failures <= maxRestarts {
			d.log.Error("device failed; restarting it", "error", err, "in", delay)
			d.meter.Fault(stats.Restarting, err)
		} else {
			d.meter.Fault(stats.LeftOut, err)
			if failures > maxRestarts && !d.scheduler.carryOnWithout(d) {
				return fmt.Errorf("no device is left: %s: still failing after %d restarts: %w", d, failures-1, err)
			}
			d.log.Error("device left out", "error", err, "next_try_in", delay)
		}
		d.meter.Restarted()
		backoff.Sleep(ctx, delay)
	}
	return nil
}

func restartDelay(failures int) time.Duration {
	if failures <= maxRestarts {
		return backoff.Doubling{First: time.Second, Most: 4 * time.Second}.After(failures)
	}
	return backoff.Doubling{First: 30 * time.Second, Most: 16 * time.Minute}.After(failures - maxRestarts)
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
	r.engineGone = ended
	go func() {
		defer close(ended)
		fail(cmp.Or(r.work(ctx), errLeft))
	}()
	if seconds, hung := r.hang.Wait(ctx); hung {
		// An engine that is told to stop takes it for a clean stop, and forgives its kernel.
		r.kill()
		fail(errLeft)
		leaves(ended) // to hand in what it had found
		return fmt.Errorf("it has made no progress for %d s", seconds)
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
