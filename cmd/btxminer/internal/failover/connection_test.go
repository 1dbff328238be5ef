package failover

import (
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// mine submits so many shares, with a pause before each, and returns where the next would go.
func (w *watcher) mine(shares int, pause time.Duration) string {
	for range shares {
		if w.after(pause) != "" {
			w.job.Submit(w.job.Live, w.hit)
		}
	}
	return w.after(0)
}

func TestAPoolThatCreditsNothingIsLeft(t *testing.T) {
	for pause, run := range map[time.Duration]int{time.Millisecond: longRun, 3 * time.Minute: shortRun} {
		for _, outcome := range []work.Outcome{work.Refused, work.Invalid, work.Stale, work.Duplicate, work.Unanswered} {
			synctest.Test(t, func(t *testing.T) {
				a, b := newScript("a", nil), newScript("b", nil)
				a.outcome = outcome
				w := watch(t, a, b)
				if w.mine(run-1, pause); len(a.tries) != 1 {
					t.Fatalf("%s: reconnected too soon", outcome)
				}
				if w.mine(1, pause) != "a" || len(a.tries) != 2 || len(b.tries) != 0 {
					t.Fatalf("%s: want a second connection to a alone, got %d and %d", outcome, len(a.tries), len(b.tries))
				}
				penalty := max(10*time.Duration(run)*pause, minPenalty)
				if w.mine(run, pause) != "b" || w.after(penalty-time.Second) != "b" || w.after(time.Second) != "a" {
					t.Fatalf("%s: want b for %v", outcome, penalty)
				}
				w.mine(run, pause)
				if b.become(errors.New("down"), false); w.after(maxDelay) != "a" {
					t.Errorf("%s: a sits out with no backup", outcome)
				}
			})
		}
	}
}

func TestRunsThatAreNotThePoolsFault(t *testing.T) {
	for name, between := range map[string]func(a *script, w *watcher){
		"an accepted share": func(a *script, w *watcher) {
			a.set(func() { a.outcome = work.Accepted })
			w.mine(1, 0)
		},
		"doubtful shares": func(_ *script, w *watcher) { w.hit.Doubtful = true },
		"expired shares": func(a *script, w *watcher) {
			a.set(func() { a.outcome = work.Accepted })
			w.mine(1, 0)
			a.set(func() { a.outcome = work.Expired })
			w.mine(longRun, 0)
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			a := newScript("a", nil)
			w := watch(t, a)
			for range 3 {
				a.set(func() { a.outcome = work.Invalid })
				w.mine(longRun-1, 0)
				between(a, w)
			}
			if len(a.tries) != 1 {
				t.Errorf("reconnected despite %s", name)
			}
		})
	}
}

func TestASourceThatIsNoLongerNeededStaysForItsShares(t *testing.T) {
	for name, leave := range map[string]func(*watcher, *script){
		"the first returns": func(_ *watcher, first *script) { first.become(nil, false) },
		"it is dropped":     func(w *watcher, _ *script) { w.SetSources([]work.Source{newScript("a", nil)}) },
	} {
		for _, solo := range []bool{false, true} {
			synctest.Test(t, func(t *testing.T) {
				a, b := newScript("a", errors.New("down")), newScript("b", nil)
				b.latency, b.solo = 2*time.Minute, solo
				w := watch(t, a, b)
				w.after(0)
				job := w.job
				leave(w, a)
				for range 2 { // the second share was queued behind the first
					w.after(lingering - time.Second)
					if job.Submit(t.Context(), pow.Hit{}); job.Live.Err() != nil {
						t.Errorf("%s: closed with a share pending", name)
					}
				}
				if w.after(lingering) != "a" || b.connected {
					t.Errorf("%s: it stays connected", name)
				}
			})
		}
	}
}

func TestANodeIsShownWhileItIsConnected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newScript("a", nil)
		w := watch(t, a)
		w.after(0)
		shown := func(status work.NodeStatus) *stats.Node {
			a.feed.(work.NodeFeed).Node(status)
			w.after(time.Minute)
			return w.stats.Snapshot().Source.Node
		}
		if n := shown(work.NodeStatus{Version: "1", Peers: 8, TipTime: time.Now()}); n.Version != "1" || *n.Peers != 8 || *n.TipAgeSeconds != 60 {
			t.Errorf("got %+v", n)
		}
		if n := shown(work.NodeStatus{Peers: -1}); *n != (stats.Node{}) {
			t.Errorf("unknown figures are shown as %+v", n)
		}
		a.become(errors.New("down"), false)
		if w.after(0); w.stats.Snapshot().Source.Node != nil {
			t.Error("it is still shown")
		}
	})
}

func TestARecallIsNoFailure(t *testing.T) {
	for wait, meanwhile := range map[time.Duration]string{0: "a", time.Minute: "b"} {
		synctest.Test(t, func(t *testing.T) {
			a := newScript("a", nil)
			a.lasts, a.parting = time.Hour, work.Recall{Wait: wait}
			w := watch(t, a, newScript("b", nil))
			if w.after(time.Hour) != meanwhile || w.after(wait) != "a" || a.tries[1].Sub(a.tries[0]) != time.Hour+wait {
				t.Errorf("with a wait of %v the connections were at %v", wait, a.tries)
			}
			if w.stats.Snapshot().Source.Failures > 0 || strings.Contains(w.log.String(), "WARN") {
				t.Errorf("counted or logged as a failure:\n%s", w.log.String())
			}
		})
	}
}

func TestARefusedLoginIsTriedAgain(t *testing.T) {
	refused := work.SettingsError{Err: fmt.Errorf("%w: unauthorized", work.ErrLogin)}
	synctest.Test(t, func(t *testing.T) {
		began, a := time.Now(), newScript("a", refused)
		err := <-watch(t, a).ended
		if took := time.Since(began); !errors.Is(err, work.ErrLogin) || len(a.tries) != 6 || took < 23*time.Second || took > 31*time.Second {
			t.Errorf("gave up after %d tries in %v with %v", len(a.tries), took, err)
		}
		w := watch(t, a)
		w.after(0)
		if a.become(nil, false); w.after(time.Second) != "a" {
			t.Error("the second login was not tried")
		}
	})
}

func TestOnlyThePoolAtWorkIsToldTheRates(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newScript("a", errors.New("no work")), newScript("b", nil)
		a.idle = true
		w := watch(t, a, b)
		w.stats.Meter(0).Sense(hardware.Reading{Power: hardware.Known(300)})
		w.after(0)
		_, toA := a.feed.(work.Rig).Metrics()
		m, toB := b.feed.(work.Rig).Metrics()
		if toA || !toB || m.Kind != pow.KHeavyHash || m.Backend != "cuda" || len(m.GPUs) != 1 || *m.GPUs[0].Watts != 300 {
			t.Errorf("a is told: %t, b: %t, of %+v", toA, toB, m)
		}
	})
}

func TestABackupThatIsNeededAgainLingersAfresh(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down := errors.New("syncing")
		a, b := newScript("a", nil), newScript("b", nil)
		w := watch(t, a, b)
		for range 2 {
			a.become(down, true)
			w.after(time.Hour)
			a.become(nil, false)
			if w.after(lingering/2) != "a" || !b.connected {
				t.Fatal("the backup was dropped at once")
			}
		}
	})
}

func TestAnAcceptedShareClearsAPoolsStrike(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := newScript("a", nil), newScript("b", nil)
		w := watch(t, a, b)
		for range 2 {
			a.set(func() { a.outcome = work.Accepted })
			w.mine(1, time.Second)
			a.set(func() { a.outcome = work.Refused })
			w.mine(longRun, time.Second)
		}
		if w.after(time.Second) != "a" || len(a.tries) != 3 || len(b.tries) > 0 {
			t.Errorf("%d connections to the pool, and %d to its backup", len(a.tries), len(b.tries))
		}
	})
}

func TestAReloadToWrongSettingsDoesNotEndTheRun(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := watch(t, newScript("a", errors.New("down")))
		w.after(time.Second)
		w.SetSources([]work.Source{newScript("b", work.SettingsError{Err: errors.New("wrong")})})
		if w.after(time.Hour); len(w.ended) > 0 {
			t.Errorf("it ended with %v", <-w.ended)
		}
	})
}
