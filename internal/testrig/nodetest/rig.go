// Package nodetest stands in for the miner in tests of node clients and nodes.
package nodetest

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// patience only keeps a broken test from hanging.
const patience = 3 * time.Minute

// A Rig runs a source and records what it yields.
type Rig struct {
	t      testing.TB
	events chan event
	stop   context.CancelFunc
	ended  chan struct{}
	err    error
}

type event struct {
	job  *work.Job
	idle error
}

type feed chan<- event

func (f feed) Job(job *work.Job) { f <- event{job: job} }
func (f feed) Idle(reason error) { f <- event{idle: reason} }

// Start runs the source until it fails, Stop is called or the test ends.
func Start(t testing.TB, source work.Source) *Rig {
	ctx, stop := context.WithCancel(context.Background())
	r := &Rig{t: t, events: make(chan event, 1<<12), stop: stop, ended: make(chan struct{})}
	go func() {
		defer close(r.ended)
		r.err = source.Run(ctx, feed(r.events))
	}()
	t.Cleanup(r.Stop)
	return r
}

// Stop ends the run and waits for it.
func (r *Rig) Stop() {
	r.stop()
	<-r.ended
}

func (r *Rig) next(awaited string) event {
	r.t.Helper()
	select {
	case e := <-r.events:
		return e
	case <-r.ended:
		r.t.Fatalf("the source ended before %s: %v", awaited, r.err)
	case <-time.After(patience):
		r.t.Fatalf("gave up waiting for %s", awaited)
	}
	return event{}
}

// Job waits for the next job of at least the given height.
func (r *Rig) Job(height uint64) *work.Job {
	r.t.Helper()
	for {
		if job := r.next("a job").job; job != nil && job.Height >= height {
			if err := job.Puzzle.Validate(); err != nil {
				r.t.Fatalf("job %s: %v", job.ID, err)
			}
			return job
		}
	}
}

// Idle waits for the source to go idle, for a reason that contains want.
func (r *Rig) Idle(want string) {
	r.t.Helper()
	for {
		if reason := r.next("idling").idle; reason != nil {
			if !strings.Contains(reason.Error(), want) {
				r.t.Fatalf("idle because %q, want %q", reason, want)
			}
			return
		}
	}
}

// Fails waits for the run to fail with one line that contains want, and checks
// whether the source blames the settings.
func (r *Rig) Fails(want string, settings bool) {
	r.t.Helper()
	select {
	case <-r.ended:
	case <-time.After(patience):
		r.t.Fatalf("the source did not fail with %q", want)
	}
	if r.err == nil || !strings.Contains(r.err.Error(), want) || strings.ContainsAny(r.err.Error(), "\n\x1b") {
		r.t.Errorf("the source ended with %q, want one line with %q", r.err, want)
	}
	if _, got := errors.AsType[work.SettingsError](r.err); got != settings {
		r.t.Errorf("%q: SettingsError is %v, want %v", r.err, got, settings)
	}
}

// Solve finds a job's first hit from the given nonce on, by the plain reference.
func Solve(t testing.TB, job *work.Job, from uint64) pow.Hit {
	t.Helper()
	return SolveWith(t, job, from, pow.Reference)
}

// SolveWith is Solve by another way to the digest.
func SolveWith(t testing.TB, job *work.Job, from uint64, compute pow.DigestFunc) pow.Hit {
	t.Helper()
	for nonce := from; ; nonce++ {
		if gated, ok := job.Puzzle.(pow.TwoStage); ok && !gated.Admits(nonce) {
			continue
		}
		digest, err := compute(t.Context(), job.Puzzle, nonce)
		if err != nil {
			t.Fatal(err)
		}
		if digest.Meets(job.Target) {
			return pow.Hit{Nonce: nonce, Digest: digest}
		}
	}
}

// Miss finds a nonce that does not solve a job.
func Miss(t testing.TB, job *work.Job) (nonce uint64) {
	t.Helper()
	for Solve(t, job, nonce).Nonce == nonce {
		nonce++
	}
	return nonce
}

// Win solves a job and requires that its block be accepted.
func Win(t testing.TB, job *work.Job) {
	t.Helper()
	Expect(t, job.Submit(t.Context(), Solve(t, job, job.Nonces.Start)), work.Accepted, "")
}

// Expect checks a verdict's outcome, and that its reason contains the given text.
func Expect(t testing.TB, got work.Verdict, outcome work.Outcome, reason string) {
	t.Helper()
	if got.Outcome != outcome || !strings.Contains(got.Reason, reason) {
		t.Fatalf("verdict %s (%s), want %s (%s)", got.Outcome, got.Reason, outcome, reason)
	}
}
