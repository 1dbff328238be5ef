package node

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/base/logging"
)

const (
	// firstAnswers is how long work waits for what the probes have to say.
	firstAnswers = time.Second
	// An answer is forgotten after this many failures in a row.
	failuresToForget = 3
)

// A Probe asks a node one question about its health at every heartbeat, in the
// background. No failure or delay of that call touches the work.
type Probe[T any] struct {
	latest  atomic.Pointer[T]
	failure atomic.Pointer[error] // that has yet to be logged
}

// StartProbe starts a probe that ends with the feed. The name is the call's.
func StartProbe[T any](f *Feed, name string, ask func(context.Context) (T, error)) *Probe[T] {
	p, firstTry := new(Probe[T]), make(chan struct{})
	f.firstTries = append(f.firstTries, firstTry)
	reminders := logging.Limiter{Every: 24 * time.Hour}
	f.whenWorking = append(f.whenWorking, func() { // a node that gives no work has a better reason to tell
		if err := p.failure.Swap(nil); err != nil {
			f.Log.Log(f.ctx, reminders.Level(name, slog.LevelInfo), "going on without a health check", "error", *err, "call", name)
		}
	})
	f.probes.Go(func() {
		// A node logs each call that it forbids, so those grow rare.
		pauses := backoff.Doubling{First: f.Heartbeat, Most: 30 * f.Heartbeat}
		for failures, first := 0, true; ; first = false {
			if answer, err := ask(f.ctx); err == nil {
				failures = 0
				p.latest.Store(&answer)
			} else if failures++; (first || failures >= failuresToForget) && f.ctx.Err() == nil {
				p.latest.Store(nil)
				p.failure.Store(&err)
			}
			if first {
				close(firstTry)
			}
			if !backoff.Sleep(f.ctx, backoff.Jitter(pauses.After(failures))) {
				return
			}
		}
	})
	return p
}

// Latest returns the last answer, unless there is none or it has been forgotten.
func (p *Probe[T]) Latest() (answer T, known bool) {
	if latest := p.latest.Load(); latest != nil {
		return *latest, true
	}
	return answer, false
}

// AwaitProbes gives the probes that have just been started a moment for their
// first answers, so that mining does not begin on a node that is plainly unfit.
func (f *Feed) AwaitProbes() {
	ctx, cancel := context.WithTimeout(f.ctx, firstAnswers)
	defer cancel()
	for _, firstTry := range f.firstTries {
		select {
		case <-firstTry:
		case <-ctx.Done():
		}
	}
	f.firstTries = nil
}
