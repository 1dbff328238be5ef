package scheduler

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// faults returns the ways in which a device goes wrong, by what is said of them.
func faults(unhang <-chan struct{}) map[string]func(*pow.Number) error {
	return map[string]func(*pow.Number) error{
		"no progress for 30 s": func(*pow.Number) error { <-unhang; return nil },
		"3 wrong results":      func(digest *pow.Number) error { *digest = pow.Number{}; return nil },
		"fell off the bus":     func(*pow.Number) error { return errors.New("fell off the bus") },
		"deadline exceeded":    func(*pow.Number) error { return context.DeadlineExceeded },
		"context canceled":     func(*pow.Number) error { return context.Canceled },
		"panic: a bug":         func(*pow.Number) error { panic("a bug") },
	}
}

func TestAFaultyDeviceIsRestartedWhileTheOthersGoOn(t *testing.T) {
	for name := range faults(nil) {
		synctest.Test(t, func(t *testing.T) {
			unhang := make(chan struct{})
			defer close(unhang)
			sound := &fake{lanes: 1, batch: 1, perNonce: 100 * time.Millisecond}
			faulty := &fake{lanes: 2, batch: 1, perNonce: 100 * time.Millisecond, meddle: func(_ context.Context, opened int, digest *pow.Number) error {
				if opened == 1 {
					return faults(unhang)[name](digest)
				}
				return nil
			}}
			r := startRig(t, faulty, sound)
			r.Mine(r.job(t.Context(), toy{}, 50))
			time.Sleep(time.Minute + time.Millisecond)
			if d := r.device(0); d.Restarts != 1 || d.State != stats.Mining || d.Shares.Accepted == 0 || (d.HardwareErrors > 0) != strings.Contains(name, "wrong") {
				t.Errorf("%s: %+v", name, d)
			}
			if _, proofs := r.counts(); r.device(1).Tried != 600 || proofs != 3 {
				t.Errorf("%s: the sound device tried %d, and there were %d self-tests", name, r.device(1).Tried, proofs)
			}
		})
	}
}

func TestADeviceThatKeepsFailingEndsTheRun(t *testing.T) {
	for name := range faults(nil) {
		synctest.Test(t, func(t *testing.T) {
			unhang := make(chan struct{})
			defer close(unhang)
			r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: time.Millisecond, meddle: func(_ context.Context, _ int, digest *pow.Number) error {
				return faults(unhang)[name](digest)
			}})
			r.Mine(r.job(t.Context(), toy{}, 50))
			time.Sleep(5 * time.Minute)
			if err := r.stop(); err == nil || !strings.Contains(err.Error(), "fake:0 (card): still failing after 3 restarts") || !strings.Contains(err.Error(), name) {
				t.Errorf("%s: got %v", name, err)
			}
		})
	}
}

func TestARunOfInvalidSharesBringsAnotherSelfTest(t *testing.T) {
	for outcome, want := range map[work.Outcome]int{work.Invalid: 1 + 3, work.Stale: 1} { // after 3, 6 and 12
		synctest.Test(t, func(t *testing.T) {
			r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: time.Second})
			r.verdict = func(context.Context) work.Outcome { return outcome }
			r.Mine(r.job(t.Context(), toy{}, 1))
			time.Sleep(20500 * time.Millisecond)
			if sent, proofs := r.counts(); sent != 20 || proofs != want {
				t.Errorf("%s: %d shares, %d self-tests", outcome, sent, proofs)
			}
		})
	}
}

func TestTenGoodMinutesClearADevicesFailures(t *testing.T) {
	for sound, ends := range map[int]bool{9 * 60: true, 11 * 60: false} {
		synctest.Test(t, func(t *testing.T) {
			f, seconds := steady(), 0
			f.meddle = func(context.Context, int, *pow.Number) error {
				if seconds++; seconds%sound == 0 {
					return errors.New("fell off the bus")
				}
				return nil
			}
			r := startRig(t, f)
			r.Mine(r.job(t.Context(), toy{}, never))
			if time.Sleep(time.Hour); (r.stop() != nil) != ends {
				t.Errorf("with a fault every %d s: %+v", sound, r.device(0))
			}
		})
	}
}

func TestPatienceStretchesTheWatchdog(t *testing.T) {
	for patience, hangs := range map[int]bool{3: true, 4: false} {
		synctest.Test(t, func(t *testing.T) {
			r := startRig(t, &fake{lanes: 1, batch: 1, perNonce: 100 * time.Second, patience: patience})
			r.Mine(r.job(t.Context(), toy{}, never))
			if time.Sleep(5 * time.Minute); (r.device(0).Restarts > 0) != hangs {
				t.Errorf("with a patience of %d: %+v", patience, r.device(0))
			}
		})
	}
}

func TestOnlyRecentErrorsAddUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var h errorHistory
		for _, step := range []struct {
			after time.Duration
			wrong int
		}{{0, 1}, {9 * time.Minute, 2}, {11 * time.Minute, 1}} {
			if time.Sleep(step.after); h.addWrong() != step.wrong {
				t.Errorf("%+v: it counts %d", step, h.wrong)
			}
		}
		h.addVerdict(work.Invalid)
		if h.addVerdict(work.Accepted); h.addVerdict(work.Invalid) != 1 {
			t.Error("an accepted share did not end the run of invalid ones")
		}
	})
}

func TestOneLanesFailureStopsTheOthers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var failed atomic.Bool
		r := startRig(t, &fake{lanes: 2, batch: 1, perNonce: time.Second, meddle: func(context.Context, int, *pow.Number) error {
			if !failed.Swap(true) {
				return errors.New("fell off the bus")
			}
			return nil
		}})
		r.Mine(r.job(t.Context(), toy{}, never))
		if time.Sleep(1500 * time.Millisecond); r.device(0).State != stats.Restarting {
			t.Errorf("got %+v", r.device(0))
		}
	})
}
