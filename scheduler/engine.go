package scheduler

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync/atomic"
	"time"

	"btxminer/device"
	"btxminer/internal/base/hang"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

// An engineRun is the life of one engine. One that hangs is abandoned with all it holds.
type engineRun struct {
	*supervisor
	fail       context.CancelCauseFunc
	hang       hang.Detector
	engine     device.Engine
	opened     chan device.Engine // for the watchdog
	mined      atomic.Bool
	confirming atomic.Bool // what it computes is no new work

	selfTested   string    // the rule for which the engine has passed its self-test
	audited      bool      // since that self-test
	nextAudit    time.Time // zero if the rule has none
	auditSkipped bool      // the last one, as too slow

	done       *sharedJob // a job that it has exhausted or cannot take
	complaint  string     // why it could not take the last one
	kernel     string
	leaseSizes []*leaseSize // by lane
}

// fault returns the error of a call that was given ctx, unless it only says that
// ctx has ended. A timeout of the device's own is a fault.
func fault(ctx context.Context, err error) error {
	if ctx.Err() != nil && (errors.Is(err, context.Canceled) || errors.Is(err, ctx.Err())) {
		return nil
	}
	return err
}

// survive turns a panic in a device's code into its failure, so that the other
// devices go on and the pending shares are still sent.
func survive(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
	}
}

// work opens the device and mines job after job, until ctx ends or it fails.
func (r *engineRun) work(ctx context.Context) (err error) {
	defer survive(&err)
	r.meter.SetState(stats.Starting)
	r.hang.Expect(r.device.Info().Allow(preparingPatience))
	if r.engine, err = r.device.Open(); err != nil {
		return err
	}
	r.opened <- r.engine
	defer func() {
		if closeErr := r.engine.Close(); closeErr != nil {
			r.log.Debug("closing the device failed", "error", closeErr)
		}
	}()
	for a := r.nextAssignment(ctx); a != nil; a = r.nextAssignment(ctx) {
		err := r.workOn(a)
		a.abort()
		if errors.Is(err, device.ErrUnfit) && !r.scheduler.options.Strict {
			r.meter.Fault(stats.Unfit, err)
			if r.done = a.sharedJob; r.complaint != err.Error() {
				r.complaint = err.Error()
				r.log.Error("waiting for other work", "error", err)
			}
		} else if err != nil {
			return err
		}
	}
	return nil
}

// nextAssignment waits until the device has a job to work on, and returns nil if
// it is to leave instead.
func (r *engineRun) nextAssignment(ctx context.Context) *assignment {
	defer r.hang.Suspend()()
	for s := r.scheduler; ; {
		s.mu.Lock()
		if ctx.Err() != nil || s.closing {
			s.mu.Unlock()
			return nil
		}
		state := r.waitingState()
		if state == "" {
			defer s.mu.Unlock()
			if r.suspect {
				r.suspect, r.selfTested = false, ""
			}
			r.assignment = newAssignment(ctx, s.job)
			return r.assignment
		}
		s.mu.Unlock()
		r.meter.SetState(state)
		select {
		case <-r.wake:
		case <-ctx.Done():
		}
	}
}

// waitingState returns the state in which the device must wait, if any.
func (r *engineRun) waitingState() stats.State {
	switch job := r.scheduler.job; {
	case slices.ContainsFunc(r.holds, hardware.Hold.Planned):
		return stats.Paused
	case len(r.holds) > 0:
		return stats.Hot
	case job == nil || job.Live.Err() != nil:
		return stats.Idle
	case job == r.done && r.complaint != "":
		return stats.Unfit
	case job == r.done:
		return stats.Idle
	}
	return ""
}

func (r *engineRun) workOn(a *assignment) error {
	r.hang.Expect(r.device.Info().Allow(preparingPatience))
	// A new job does not interrupt the checks, or a slow device on a fast chain would never get through.
	if err := r.prove(a.untilHeld, a.Puzzle); err != nil || a.untilStale.Err() != nil {
		return fault(a.untilHeld, err)
	}
	if !r.nextAudit.IsZero() {
		defer time.AfterFunc(time.Until(r.nextAudit), a.windDown).Stop()
	}
	r.meter.SetState(stats.Loading)
	lanes, err := r.engine.Load(a.untilStale, a.Puzzle, device.LoadOptions{Brief: r.scheduler.options.Brief, Progress: r.progress})
	if err != nil {
		return fault(a.untilStale, err)
	}
	r.complaint = ""
	r.hang.Expect(r.device.Info().Allow(miningPatience))
	r.noteKernel(lanes[0])
	if !r.mined.Swap(true) {
		r.scheduler.change(func() { r.lost = false })
	}
	r.meter.Begin(a.Puzzle.Kind())
	if err := r.mine(a, lanes); err != nil || !a.exhausted {
		return err
	}
	r.done = a.sharedJob
	if r.scheduler.options.Strict {
		return errors.New("every nonce of the job has been searched")
	}
	r.log.Warn("every nonce of the job has been searched; waiting for the next", "job", a.ID)
	return nil
}

// noteKernel tells the user which kernel the device has come to use.
func (r *engineRun) noteKernel(lane device.Lane) {
	var kernel string
	if named, ok := lane.(device.NamedLane); ok {
		kernel = named.Kernel()
	}
	if kernel != "" && kernel != r.kernel {
		r.log.Info("mining", "kernel", kernel)
	}
	r.kernel = kernel
	r.meter.SetKernel(kernel)
}

func (r *engineRun) progress(p device.Progress) {
	if r.hang.Progress(); !r.confirming.Load() {
		r.meter.Progress(p)
	}
}
