package stats

import (
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/work"
)

var card = hardware.Info{Backend: "cuda"}

func expect(t *testing.T, name string, got *float64, want float64) {
	t.Helper()
	if got == nil || math.Abs(*got-want) > 1e-6*want {
		t.Errorf("%s: got %v, want %v", name, *sum(got, new(0.0)), want)
	}
}

func pass(s *Stats, seconds int, each func()) {
	for range seconds {
		time.Sleep(time.Second)
		each()
		s.Sample()
	}
}

func TestRatesOverTheirWindows(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New("", card, card)
		job := &work.Job{Puzzle: m31.Puzzle{}, Target: pow.TargetFor(600), BlockTarget: pow.TargetFor(6000), Live: t.Context()}
		s.Job("pool", job)
		s.Meter(0).Begin(pow.M31)
		s.Meter(1).Begin(pow.M31)
		if r := s.Snapshot().Rates; r != (Rates{}) {
			t.Errorf("figures before any time has passed: %+v", r)
		}
		mine := func(each uint64) func() {
			return func() {
				s.Meter(0).Tried(each)
				s.Meter(1).Tried(each)
				s.Meter(1).Scanned(1000)
			}
		}
		if pass(s, 59, mine(5)); s.Snapshot().Rates.Over60s != nil {
			t.Error("a figure for a minute before one has passed")
		}
		pass(s, 2000-59-10, mine(5))
		pass(s, 10, mine(35))
		s.Meter(0).Judged(job, work.Verdict{Outcome: work.Accepted})
		s.Meter(0).Judged(job, work.Verdict{Outcome: work.Stale})
		got := s.Snapshot()
		expect(t, "10 s", got.Rates.Over10s, 70)
		expect(t, "60 s", got.Rates.Over60s, 20)
		expect(t, "15 min", got.Rates.Over15m, (890*10+700)/900.0)
		expect(t, "gate", got.GateRates.Over60s, 1000)
		expect(t, "credited", got.CreditedRate, 600.0/2000)
		expect(t, "share", got.SecondsPerShare, 30)
		expect(t, "block", got.SecondsPerBlock, 300)
		if len(got.History) != maxSamples || got.Shares.Rejected() != 0 || got.Shares.Late() != 1 {
			t.Errorf("%d seconds of history, %+v", len(got.History), got.Shares)
		}
	})
}

func TestAnEpisodeCountsAsItProceedsAndNeverAddsToAttempts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := New("", card)
		m := s.Meter(0)
		s.Job("node", &work.Job{Puzzle: m31.Puzzle{}, Live: t.Context()})
		m.Begin(pow.M31)
		pass(s, 5, func() { m.Tried(100) })
		if s.Job("node", &work.Job{Puzzle: episode.Puzzle{}, Live: t.Context()}); s.Snapshot().Rates.Over10s != nil {
			t.Error("attempts are shown as episodes")
		}
		m.Begin(pow.Episode)
		var done uint64
		pass(s, 500, func() {
			if done++; done%200 == 0 {
				m.Tried(1)
			} else {
				m.Progress(hardware.Progress{Done: done % 200, Total: 200})
			}
		})
		got := s.Snapshot()
		expect(t, "10 s", got.Rates.Over10s, 0.005)
		expect(t, "work", &got.Devices[0].Work, 2.5)
	})
}

func TestOnlyMiningClearsAFault(t *testing.T) {
	for _, fault := range []State{LeftOut, Unfit} {
		s := New("")
		m := s.Add(hardware.Info{})
		m.Fault(fault, errors.New("no \x1b[memory\nand a stack"))
		m.SetState(Starting)
		m.SetState(Loading)
		if d := s.Snapshot().Devices[0]; d.State != fault || d.Reason != "no \ufffd[memory" {
			t.Errorf("during a retry: %s, %q", d.State, d.Reason)
		}
		m.Begin(pow.Episode)
		if d := s.Snapshot().Devices[0]; d.State != Mining || d.Reason != "" {
			t.Errorf("afterwards: %s, %q", d.State, d.Reason)
		}
	}
}

func TestTheRigIsPausedWhenEveryDeviceIsUnderAPlannedHold(t *testing.T) {
	if New("").Snapshot().Paused {
		t.Error("a rig without devices is paused")
	}
	s := New("", card, card, card)
	s.Meter(0).SetHolds([]hardware.Hold{hardware.HoldHeat, hardware.HoldCommand})
	s.Meter(2).Retire()
	for _, hold := range hardware.Holds() {
		if s.Meter(1).SetHolds([]hardware.Hold{hold}); s.Snapshot().Paused != (hold != hardware.HoldHeat) {
			t.Errorf("under %s, paused is %v", hold, s.Snapshot().Paused)
		}
	}
}

func TestADeviceThatReturnsGetsItsMeterBack(t *testing.T) {
	s := New("", card)
	s.Meter(0).HardwareError()
	s.Meter(0).SetHolds(hardware.Holds())
	s.Meter(0).Retire()
	s.Add(hardware.Info{Backend: card.Backend, Name: "found"})
	s.Meter(1).HardwareError()
	if d := s.Snapshot().Devices; len(d) != 1 || d[0].HardwareErrors != 2 || d[0].Name != "found" || d[0].Holds == nil || len(d[0].Holds) > 0 {
		t.Errorf("got %+v", d)
	}
}
