package gpu_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
)

// A modelCard takes a fixed time for each item, on the test's virtual clock.
type modelCard struct {
	perItem time.Duration
	free    time.Time
	ends    [2]time.Time
	busy    time.Duration
	longest time.Duration
	events  []string
}

func (m *modelCard) pipeline(tuner *gpu.Tuner) gpu.Pipeline {
	return gpu.Pipeline{
		Tuner: tuner,
		Start: func(p gpu.Part) error {
			took := time.Duration(p.Count) * m.perItem
			m.free = time.Now().Add(max(0, time.Until(m.free)) + took)
			m.ends[p.Slot], m.busy, m.longest = m.free, m.busy+took, max(m.longest, took)
			m.events = append(m.events, fmt.Sprint("start", p.Slot))
			return nil
		},
		Wait: func(p gpu.Part) ([]byte, error) {
			time.Sleep(time.Until(m.ends[p.Slot]))
			return nil, nil
		},
		Use: func(p gpu.Part, _ []byte) error {
			m.events = append(m.events, fmt.Sprint("use", p.Slot))
			return nil
		},
	}
}

func sessionAt(intensity int) *gpu.Session {
	return gpu.NewSession(nil, driver.Facts{}, gpu.Options{Intensity: intensity})
}

func TestLaunchesSettleAtTheirLengthAndDuty(t *testing.T) {
	for _, c := range []struct {
		intensity       int
		perItem, launch time.Duration
		order           string
	}{
		{100, time.Nanosecond, gpu.FullLaunch, "start0 start1 use0 start0 use1"},
		{100, 100 * time.Microsecond, gpu.FullLaunch, "start0 start1 use0 start0 use1"},
		{25, time.Microsecond, gpu.FullLaunch / 4, "start0 use0 start1 use1 start0"},
		{1, time.Microsecond, gpu.ShortestLaunch, "start0 use0 start1 use1 start0"},
	} {
		synctest.Test(t, func(t *testing.T) {
			s, model := sessionAt(c.intensity), &modelCard{perItem: c.perItem}
			total, start := uint64(5*time.Second/c.perItem), time.Now()
			done, err := s.Run(t.Context(), model.pipeline(s.NewTuner(4, gpu.SweepMost)), total)
			duty, order := 100*model.busy.Seconds()/time.Since(start).Seconds(), strings.Join(model.events[:5], " ")
			if err != nil || done != total || model.longest != c.launch || int(duty+0.5) != c.intensity || order != c.order {
				t.Errorf("%+v: did %d in launches of up to %v, busy %.1f%% of the time, in the order %s: %v", c, done, model.longest, duty, order, err)
			}
		})
	}
}

func TestCancellationWastesNoLaunch(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		s, model := sessionAt(100), &modelCard{perItem: time.Microsecond}
		done, err := s.Run(ctx, model.pipeline(s.NewTuner(4, gpu.SweepMost)), 1<<40)
		if !errors.Is(err, context.DeadlineExceeded) || time.Duration(done)*model.perItem != model.busy || model.busy > time.Second+2*gpu.FullLaunch {
			t.Errorf("used %d items of %v of work: %v", done, model.busy, err)
		}
	})
}

func TestTunerKeepsItsBounds(t *testing.T) {
	tuner := sessionAt(100).NewTuner(8, 1600)
	tuner.Size = 800
	for _, c := range []struct {
		items int
		took  time.Duration
		want  int
	}{
		{5, 36 * time.Millisecond, 800}, // a remainder
		{800, time.Hour, 400},           // a stall
		{400, 44 * time.Millisecond, 360},
		{360, 0, 1440},
		{1440, 0, 1600},
	} {
		if tuner.Observe(c.items, c.took); tuner.Size != c.want {
			t.Fatalf("%+v: got %d", c, tuner.Size)
		}
	}
}

func TestCancellationCutsARestShort(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		s, start := sessionAt(1), time.Now()
		if err := s.Rest(ctx, time.Minute); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("rested for %v: %v", time.Since(start), err)
		}
	})
}

func TestPaceWaitsOneStepBehind(t *testing.T) {
	for intensity, want := range map[int]string{100: "| wait | wait |", 99: "finish | finish | finish |"} {
		var calls []string
		s := gputest.OpenSession(t, &gputest.FaultyCard{Device: ptx.NewCard(61), Called: func(call string) { calls = append(calls, call) }}, gpu.Options{Intensity: intensity})
		for range 3 {
			if err := s.Pace(t.Context()); err != nil {
				t.Fatal(err)
			}
			calls = append(calls, "|")
		}
		if got := strings.Join(calls, " "); got != want {
			t.Errorf("intensity %d: got %q, want %q", intensity, got, want)
		}
	}
}
