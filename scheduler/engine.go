package scheduler

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"sync/atomic"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A supervisor is the scheduler's side of one device, across its restarts.
type supervisor struct {
	scheduler *Scheduler
	device    device.Device
	meter     *stats.Meter
	log       *slog.Logger
	wake      chan struct{}
	history   errorHistory

	// Guarded by the scheduler's mutex.
	assignment *assignment
	hot        bool
	suspect    bool               // it must prove itself again
	retire     context.CancelFunc // nil until it is started
	retired    bool
	lost       bool // its restarts have failed, and it has not mined since
}

func (w *supervisor) String() string {
	return fmt.Sprintf("%s (%s)", w.device.Info().ID(), w.device.Info().Name)
}

// An engineRun is the life of one engine. One that hangs is abandoned with all it holds.
type engineRun struct {
	*supervisor
	fail     context.CancelCauseFunc
	pulse    pulse
	engine   device.Engine
	opened   chan device.Engine // for the watchdog
	mined    atomic.Bool
	checking atomic.Bool // what it computes is no new work

	proven     string     // the rule for which the engine has passed its self-test
	nextAudit  time.Time  // zero if the rule has none
	skipped    bool       // the last audit, as too slow
	done       *sharedJob // a job that it has exhausted or cannot take
	complaint  string     // why it could not take the last one
	kernel     string
	leaseSizes []*leaseSize
}

// fault returns err unless it only says that the work was called off.
func fault(err error) error {
	if errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded) {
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
	r.pulse.preparing.Store(true)
	if r.engine, err = r.device.Open(); err != nil {
		return err
	}
	r.opened <- r.engine
	defer func() {
		if closeErr := r.engine.Close(); closeErr != nil {
			r.log.Debug("closing the device failed", "error", closeErr)
		}
	}()
	for {
		sh := r.nextAssignment(ctx)
		if sh == nil {
			return nil
		}
		err := fault(r.workOn(sh))
		sh.abort()
		if errors.Is(err, device.ErrUnfit) && !r.scheduler.options.Strict {
			r.meter.Fault(stats.Unfit, err)
			if r.done = sh.sharedJob; r.complaint != err.Error() {
				r.complaint = err.Error()
				r.log.Error("waiting for other work", "error", err)
			}
		} else if err != nil {
			return err
		}
	}
}

// nextAssignment waits until the device has a job to work on, and returns nil if it
// is to leave instead.
func (r *engineRun) nextAssignment(ctx context.Context) *assignment {
	defer r.pulse.excuse()()
	for s := r.scheduler; ; {
		s.mu.Lock()
		if ctx.Err() != nil || s.closing {
			s.mu.Unlock()
			return nil
		}
		state := r.obstacle()
		if state == "" {
			defer s.mu.Unlock()
			if r.suspect {
				r.suspect, r.proven = false, ""
			}
			r.assignment = newAssignment(ctx, s.current)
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

// obstacle returns the state in which the device must wait, if any.
func (r *engineRun) obstacle() stats.State {
	switch s := r.scheduler; {
	case s.paused:
		return stats.Paused
	case r.hot:
		return stats.Hot
	case s.current == nil || s.current.Live.Err() != nil:
		return stats.Idle
	case s.current == r.done && r.complaint != "":
		return stats.Unfit
	case s.current == r.done:
		return stats.Idle
	}
	return ""
}

func (r *engineRun) workOn(sh *assignment) error {
	r.pulse.preparing.Store(true)
	if err := r.prove(sh); err != nil {
		return err
	}
	if err := r.auditIfDue(sh); err != nil {
		return err
	}
	if !r.nextAudit.IsZero() {
		defer time.AfterFunc(time.Until(r.nextAudit), sh.windDown).Stop()
	}
	r.meter.SetState(stats.Loading)
	lanes, err := r.engine.Load(sh.untilStale, sh.Puzzle, device.LoadOptions{Brief: r.scheduler.options.Brief, Progress: r.progress})
	if err != nil {
		return err
	}
	r.complaint = ""
	r.pulse.preparing.Store(false)
	r.pulse.beat()
	r.noteKernel(lanes[0])
	if !r.mined.Swap(true) {
		r.scheduler.change(func() { r.lost = false })
	}
	r.meter.Begin(sh.Puzzle.Kind())
	if err := r.mine(sh, lanes); err != nil || !sh.exhausted {
		return err
	}
	r.done = sh.sharedJob
	if r.scheduler.options.Strict {
		return errors.New("every nonce of the job has been searched")
	}
	r.log.Warn("every nonce of the job has been searched; waiting for the next", "job", sh.ID)
	return nil
}

// prove runs the self-test if the rule is new to this engine. Only a stop
// interrupts it, or a slow device on a fast chain would never get through.
func (r *engineRun) prove(sh *assignment) error {
	rule := fmt.Sprint(sh.Puzzle.Kind(), " ", sh.Puzzle)
	if r.proven == rule {
		return nil
	}
	r.meter.SetState(stats.Starting)
	err := r.scheduler.options.Prove(sh.untilClosed, r.engine, sh.Puzzle, func(device.Progress) { r.pulse.beat() })
	if err == nil && r.device.Info().GPU && selftest.IsMainnet(sh.Puzzle) {
		err = r.firstAudit(sh)
	} else {
		r.nextAudit = time.Time{}
	}
	if errors.Is(err, selftest.ErrWrong) {
		r.meter.HardwareError()
		r.history.doubt()
	}
	if err != nil {
		return err
	}
	r.log.Debug("self-test passed", "rule", sh.Puzzle.String())
	r.proven, r.leaseSizes = rule, nil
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
	if r.pulse.beat(); !r.checking.Load() {
		r.meter.Progress(p)
	}
}

// report queues a hit. Waiting for room is not the device's fault.
func (r *engineRun) report(job *work.Job, hit pow.Hit) {
	defer r.pulse.excuse()()
	r.scheduler.shares.add(share{r, job, hit})
}
