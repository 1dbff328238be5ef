package scheduler

import (
	"context"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// silence keeps the rig's verdicts back until the function that it returns is called.
func (r *rig) silence() (answer func()) {
	answered := make(chan struct{})
	r.verdict = func(ctx context.Context) work.Outcome {
		select {
		case <-answered:
			return work.Accepted
		case <-ctx.Done():
			return work.Unanswered
		}
	}
	return func() { close(answered) }
}

func TestASlowSourceHoldsDevicesBackAndLosesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := &fake{lanes: 2, batch: 4, perNonce: time.Millisecond}
		r := startRig(t, f)
		answer := r.silence()
		r.Mine(r.job(t.Context(), stagedToy{oneIn: 1}, 1))
		time.Sleep(10 * time.Minute)
		_, opened, computed := f.state()
		if sent, _ := r.counts(); computed != queueLength+f.lanes || sent != maxInFlight || opened != 1 {
			t.Errorf("%d shares are held and %d sent, and the device was opened %d times", computed, sent, opened)
		}
		answer()
		time.Sleep(time.Second)
		if err := r.stop(); err != nil || len(r.sent) != len(f.computed) || len(r.sent) < 2*computed {
			t.Errorf("sent %d of %d: %v", len(r.sent), len(f.computed), err)
		}
	})
}

func TestASilentSourceDoesNotHoldUpTheExit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: time.Millisecond})
		r.silence()
		r.Mine(r.job(t.Context(), toy{}, 1))
		time.Sleep(time.Second)
		began := time.Now()
		if err := r.stop(); err != nil || time.Since(began) != time.Second {
			t.Errorf("took %s: %v", time.Since(began), err)
		}
	})
}

func TestAFullQueueHoldsUpNoBlockAndNoOtherConnection(t *testing.T) {
	for name, change := range map[string]func(*work.Job){
		"a node's block":       func(job *work.Job) { job.Solo, job.Connection = true, 1 },
		"another pool's share": func(job *work.Job) { job.Connection = 1 },
		"a block at that pool": func(job *work.Job) { job.BlockTarget = pow.Max() },
	} {
		synctest.Test(t, func(t *testing.T) {
			r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: 10 * time.Millisecond})
			r.silence()
			r.Mine(r.job(t.Context(), toy{}, 1))
			time.Sleep(time.Minute)
			job := r.job(t.Context(), toy{seed: 1}, 1)
			job.Submit = func(context.Context, pow.Hit) work.Verdict { return work.Verdict{Outcome: work.Accepted} }
			change(job)
			r.Mine(job)
			if time.Sleep(15 * time.Millisecond); r.device(0).Shares.Accepted != 1 {
				t.Errorf("%s has not left: %+v", name, r.device(0).Shares)
			}
		})
	}
}

func TestTheBacklogIsBoundedAndEveryShareIsCounted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newSubmitter()
		sh, counts := rightShare(t, toy{cost: time.Hour}, 1)
		sh.job.Submit = func(ctx context.Context, _ pow.Hit) work.Verdict {
			<-ctx.Done()
			return work.Verdict{Outcome: work.Unanswered}
		}
		for range maxBacklog + 5 {
			s.add(sh)
		}
		s.close(time.Second)
		if got := counts.Snapshot().Shares; got.Found != maxBacklog+5 || got.Unanswered != maxBacklog || got.Expired != 5 {
			t.Errorf("got %+v", got)
		}
	})
}
