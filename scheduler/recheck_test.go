package scheduler

import (
	"context"
	"log/slog"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A slowToy's reference takes as long as it says.
type slowToy struct{ toy }

func (p slowToy) Digest(ctx context.Context, nonce uint64) (pow.Number, error) {
	time.Sleep(p.cost)
	return p.toy.Digest(ctx, nonce)
}

// rightShare returns the share of a nonce, from a device of its own.
func rightShare(t *testing.T, puzzle pow.Puzzle, nonce uint64) (share, *stats.Stats) {
	counts := stats.New("", new(fake).Info())
	finder := &engineRun{supervisor: &supervisor{meter: counts.Meter(0), log: slog.New(slog.DiscardHandler)}, fail: func(error) {}}
	digest, _ := toy{}.Digest(t.Context(), nonce)
	return share{finder, &work.Job{Puzzle: puzzle, Target: pow.Max(), Live: t.Context()}, pow.Hit{Nonce: nonce, Digest: digest}}, counts
}

func TestAHitThatFailsTheGateIsNotSent(t *testing.T) {
	for nonce, errors := range map[uint64]uint64{10: 0, 11: 1} {
		sh, counts := rightShare(t, stagedToy{oneIn: 10}, nonce)
		if newChecker().passes(t.Context(), &sh) != (errors == 0) || counts.Snapshot().HardwareErrors != errors {
			t.Errorf("nonce %d: %d hardware errors", nonce, counts.Snapshot().HardwareErrors)
		}
	}
}

func TestRechecksKeepToTheirBudget(t *testing.T) {
	for _, cost := range []time.Duration{20 * time.Millisecond, 300 * time.Millisecond} {
		for cpuMines, part := range map[bool]float64{true: 0.015, false: 0.5} {
			synctest.Test(t, func(t *testing.T) {
				c, began, idle := newChecker(), time.Now(), time.Duration(0)
				c.setBudget(cpuMines)
				sh, _ := rightShare(t, slowToy{toy{cost: cost}}, 1)
				for ; time.Since(began) < 200*time.Second; idle += 10 * time.Millisecond {
					c.passes(t.Context(), &sh)
					time.Sleep(10 * time.Millisecond)
				}
				if got := 1 - idle.Seconds()/time.Since(began).Seconds(); got < 0.9*part || got > 1.15*part {
					t.Errorf("rechecks of %v took %.3f of the time, want %.3f", cost, got, part)
				}
			})
		}
	}
}

func TestABlockWaitsForNoOtherRecheckAndNoLongOneOfItsOwn(t *testing.T) {
	for _, c := range []struct {
		cost, waits time.Duration
		inDoubt     bool
	}{{time.Millisecond, time.Millisecond, false}, {time.Second, 0, false}, {time.Second, time.Second, true}} {
		synctest.Test(t, func(t *testing.T) {
			checker, began := newChecker(), time.Now()
			checker.turn <- struct{}{}
			sh, _ := rightShare(t, slowToy{toy{cost: c.cost}}, 1)
			if sh.job.BlockTarget = sh.hit.Digest; c.inDoubt {
				sh.finder.history.addVerdict(work.Invalid)
			}
			if !checker.passes(t.Context(), &sh) || time.Since(began) != c.waits {
				t.Errorf("%+v: it took %v", c, time.Since(began))
			}
		})
	}
}

func TestOnlyAnUncheckedHitOfADeviceThatHasErredIsDoubtful(t *testing.T) {
	for _, cost := range []time.Duration{0, time.Hour} {
		for _, erred := range []bool{false, true} {
			sh, _ := rightShare(t, toy{cost: cost}, 1)
			if sh.finder.history.addVerdict(work.Invalid); erred {
				sh.finder.history.addWrong()
			}
			if !newChecker().passes(t.Context(), &sh) || sh.hit.Doubtful != (erred && cost > 0) {
				t.Errorf("cost %v, erred %v: %+v", cost, erred, sh.hit)
			}
		}
	}
}

func TestAShareOfADeadJobIsNotRechecked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sh, _ := rightShare(t, slowToy{toy{cost: time.Millisecond}}, 1)
		dead, end := context.WithCancel(t.Context())
		end()
		sh.job.Live, sh.job.BlockTarget = dead, sh.hit.Digest
		if began := time.Now(); !newChecker().passes(t.Context(), &sh) || time.Since(began) > 0 {
			t.Errorf("it took %v", time.Since(began))
		}
	})
}

func TestAStopSendsTheSharesThatAwaitARecheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, sent := newSubmitter(), false
		s.checker.turn <- struct{}{}
		sh, _ := rightShare(t, toy{}, 1)
		sh.job.Submit = func(ctx context.Context, _ pow.Hit) work.Verdict {
			sent = ctx.Err() == nil
			return work.Verdict{Outcome: work.Accepted}
		}
		s.add(sh)
		if s.close(time.Second); !sent {
			t.Error("the share did not leave")
		}
	})
}
