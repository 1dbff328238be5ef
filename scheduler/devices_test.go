package scheduler

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

func TestACardThatWillNotOpenIsLeftOutAndTriedAgainWithBackoff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began, tries := time.Now(), make(chan int, 100)
		stubborn, sound := steady(), steady()
		stubborn.openErr = func() error {
			if tries <- int(time.Since(began).Seconds()); time.Since(began) < 40*time.Minute {
				return errors.New("will not open")
			}
			return nil
		}
		r := startRig(t, stubborn, sound)
		r.Mine(r.job(t.Context(), toy{}, 50))
		for range 4 * 60 {
			time.Sleep(10*time.Second + time.Microsecond)
			if d := r.device(0); d.State != stats.LeftOut || d.Reason != "will not open" {
				t.Fatalf("after %v: %+v", time.Since(began), d)
			}
		}
		time.Sleep(20 * time.Minute)
		if d := r.device(0); d.State != stats.Mining || d.Reason != "" || d.Shares.Accepted == 0 || r.device(1).Tried != 3600 {
			t.Errorf("%+v, and the other tried %d", d, r.device(1).Tried)
		}
		var got []int
		for len(tries) > 0 {
			got = append(got, <-tries)
		}
		if want := []int{0, 1, 3, 7, 37, 97, 217, 457, 937, 1897, 2857}; !slices.Equal(got, want) {
			t.Errorf("tried at %v s, want %v", got, want)
		}
	})
}

func steady() *fake { return &fake{lanes: 1, batch: 1, perNonce: time.Second} }

func TestTheRunEndsOnlyWhenNoDeviceIsLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var broken [2]atomic.Bool
		cards := []*fake{steady(), steady()}
		for i, card := range cards {
			card.meddle = func(context.Context, int, *pow.Number) error {
				if broken[i].Load() {
					return errors.New("sticky")
				}
				return nil
			}
		}
		r := startRig(t, cards...)
		r.Mine(r.job(t.Context(), toy{}, 5))
		for _, step := range []struct{ first, second, ends bool }{{true, false, false}, {false, false, false}, {false, true, false}, {true, true, true}} {
			broken[0].Store(step.first)
			broken[1].Store(step.second)
			time.Sleep(30 * time.Minute)
			if (len(r.ended) > 0) != step.ends || (r.device(0).State == stats.LeftOut) != step.first || (r.device(1).State == stats.LeftOut) != step.second {
				t.Errorf("%+v: %+v", step, r.stats.Snapshot().Devices)
			}
		}
		if r.stop() == nil {
			t.Error("the run ended without an error")
		}
		tally(t, cards[0].computed, cards[1].computed)
	})
}

func TestDevicesComeAndGoWhileTheCountsGoOn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		processor, card := steady(), steady()
		processor.cpu, card.index = true, 1
		r := startRig(t, processor)
		r.Mine(r.job(t.Context(), toy{}, 1))
		time.Sleep(10*time.Second + time.Millisecond)
		r.Add(card)
		r.Remove(0)
		time.Sleep(20*time.Second + time.Millisecond)
		if s := r.stats.Snapshot(); len(s.Devices) != 1 || s.Devices[0].Tried != 20 || s.Shares.Accepted != 30 || len(r.ended) > 0 {
			t.Errorf("got %+v", s)
		}
		if err := r.stop(); err != nil || time.Duration(r.submitter.checker.budget.Limit()) != besideGPUs {
			t.Errorf("%v; rechecks get %v ns a second", err, r.submitter.checker.budget.Limit())
		}
		tally(t, processor.computed, card.computed)
	})
}

func TestADeviceThatReturnsKeepsItsCountsAndWaitsUntilItIsClosed(t *testing.T) {
	for closing, wait := range map[time.Duration]time.Duration{0: 0, 5 * time.Second: 5 * time.Second, time.Hour: leaveTime + miningPatience} {
		synctest.Test(t, func(t *testing.T) {
			first, second, third := steady(), steady(), steady()
			first.closing = func() { _ = sleep(t.Context(), closing) }
			r := startRig(t, first)
			r.verdict = func(context.Context) work.Outcome { time.Sleep(20 * time.Second); return work.Accepted }
			r.Mine(r.job(t.Context(), toy{}, 1))
			time.Sleep(10*time.Second + time.Millisecond)
			removed := time.Now()
			third.openErr = func() error {
				if time.Since(removed) != wait {
					t.Errorf("opened after %v, want %v", time.Since(removed), wait)
				}
				return nil
			}
			r.Remove(0)
			synctest.Wait() // the rig has no device
			r.Add(second)
			r.Remove(1)
			r.Add(third)
			r.Remove(0) // the old numbers do not reach the new device
			r.SetHot(1, true)
			time.Sleep(wait + 5*time.Second + time.Millisecond)
			r.Mine(nil)
			time.Sleep(time.Minute)
			if s := r.stats.Snapshot(); len(s.Devices) != 1 || s.Devices[0].Shares.Accepted != 16 || len(s.Devices[0].Holds) > 0 {
				t.Errorf("closing takes %v: %+v", closing, s.Devices)
			}
		})
	}
}

// A stuck engine finds a hit and then answers only to Kill.
type stuck struct {
	*fake
	killed chan struct{}
	note   func(string)
}

func (s *stuck) Open() (device.Engine, error) {
	s.note("open")
	s.killed = make(chan struct{})
	s.meddle = func(context.Context, int, *pow.Number) error { <-s.killed; return nil }
	return s, nil
}

func (s *stuck) Kill() {
	s.note("kill")
	close(s.killed)
}

func TestAHungEngineIsKilledBeforeItsCardIsRestored(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var mu sync.Mutex
		var events []string
		note := func(event string) {
			mu.Lock()
			defer mu.Unlock()
			events = append(events, event)
		}
		r := &rig{t: t, verdict: accept}
		s := New(Options{
			Devices: []device.Device{&stuck{fake: steady(), note: note}}, Prove: r.prove,
			Prepare: func(device.Info) (func(), error) { note("set"); return func() { note("restore") }, nil },
		})
		s.Mine(r.job(t.Context(), toy{}, 1))
		ctx, stop := context.WithTimeout(t.Context(), 40*time.Second)
		defer stop()
		began := time.Now()
		if err := s.Run(ctx); err != nil || time.Since(began) > 41*time.Second {
			t.Errorf("%v after %v", err, time.Since(began))
		}
		life := []string{"set", "open", "kill", "restore"}
		if sent, _ := r.counts(); !slices.Equal(events, slices.Concat(life, life)) || sent != 2 {
			t.Errorf("%v, and %d shares", events, sent)
		}
	})
}

func TestARemovedDeviceDoesNotKeepARunAlive(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		broken, removed := steady(), steady()
		broken.openErr, removed.index = func() error { return errors.New("will not open") }, 1
		r := startRig(t, broken, removed)
		r.Remove(1)
		if time.Sleep(time.Millisecond); r.device(0).State != stats.LeftOut {
			t.Errorf("a card that has never mined is %s", r.device(0).State)
		}
		if time.Sleep(time.Minute); r.stop() == nil {
			t.Error("the run went on with no device")
		}
	})
}
