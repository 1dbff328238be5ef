package failover

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A pool credits nothing if it takes none of longRun shares in a row, or none of
// shortRun that span a minute. Fewer are lost together at any new block.
const (
	longRun      = 20
	shortRun     = 6
	shortRunSpan = time.Minute
)

// A link is one connection of a source, and the fate of the shares sent on it.
type link struct {
	disconnect context.CancelCauseFunc
	dismissed  time.Time // since when it is not needed
	awaited    int       // verdicts

	run      int // shares sent since the last that was accepted
	runBegan time.Time
	faults   uint64 // of the devices, when the run began
}

// watch returns a pool's job with its verdicts shown to the link. A node's are
// not: it refuses blocks for reasons that no new connection mends.
func (s *slot) watch(l *link, job *work.Job) *work.Job {
	if job.Solo {
		return job
	}
	watched := *job
	watched.Submit = func(ctx context.Context, hit pow.Hit) work.Verdict {
		s.mu.Lock()
		l.awaited++
		s.mu.Unlock()
		verdict := job.Submit(ctx, hit)
		s.mu.Lock()
		defer s.mu.Unlock()
		l.awaited--
		s.judged(l, verdict)
		return verdict
	}
	return &watched
}

func (s *slot) judged(l *link, verdict work.Verdict) {
	switch verdict.Outcome {
	case work.Expired:
		return
	case work.Accepted:
		l.run, s.strikes = 0, 0
		return
	}
	// A faulty device is the watchdog's business, and no other pool would take its shares.
	faults, testing := deviceFaults(s.Stats.Snapshot())
	if l.run == 0 || verdict.Outcome == work.Invalid && faults != l.faults {
		l.run, l.runBegan, l.faults = 0, time.Now(), faults
	}
	l.run++
	if verdict.Outcome == work.Invalid && testing {
		return
	}
	if l.run >= longRun || l.run >= shortRun && time.Since(l.runBegan) >= shortRunSpan {
		l.disconnect(fmt.Errorf("%w: the last of a run was %s: %s", work.ErrNoCredit, verdict.Outcome, cmp.Or(verdict.Reason, "no reason given")))
	}
}

func deviceFaults(now stats.Snapshot) (faults uint64, testing bool) {
	for _, d := range now.Devices {
		faults += d.HardwareErrors + d.Restarts
	}
	return faults, slices.ContainsFunc(now.Devices, func(d stats.Device) bool { return d.State == stats.Starting || d.State == stats.Restarting })
}
