package scheduler

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

func TestADeviceMinesOnlyWhileNothingHoldsIt(t *testing.T) {
	const heat, clock = hardware.HoldHeat, hardware.HoldClock
	synctest.Test(t, func(t *testing.T) {
		f := steady()
		r := startRig(t, f)
		r.Mine(r.job(t.Context(), toy{}, never))
		time.Sleep(1500 * time.Millisecond)
		for _, step := range []struct {
			hold  hardware.Hold
			on    bool
			state stats.State
			holds []hardware.Hold
		}{
			{heat, true, stats.Hot, []hardware.Hold{heat}},
			{heat, true, stats.Hot, []hardware.Hold{heat}},
			{clock, true, stats.Paused, []hardware.Hold{heat, clock}},
			{heat, false, stats.Paused, []hardware.Hold{clock}},
			{clock, false, stats.Mining, nil},
		} {
			_, _, before := f.state()
			r.SetHold(0, step.hold, step.on)
			time.Sleep(time.Hour)
			_, _, after := f.state()
			if d := r.device(0); d.State != step.state || !slices.Equal(d.Holds, step.holds) || (after > before) != (step.state == stats.Mining) {
				t.Errorf("%+v: it computed %d, and is %+v", step, after-before, d)
			}
		}
		if _, proofs := r.counts(); proofs != 1 || r.stop() != nil || strings.Count(r.log.String(), "hold=") != 4 ||
			!strings.Contains(r.log.String(), `msg="still paused" device=fake:0 hold=clock`) {
			t.Errorf("%d self-tests, and the log:\n%s", proofs, &r.log)
		}
	})
}

func TestAHoldButNoNewJobInterruptsTheSelfTest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRig(t, steady())
		r.selfTest = 10 * time.Second
		r.Mine(r.job(t.Context(), toy{}, never))
		time.Sleep(time.Second)
		r.SetPaused(true)
		if synctest.Wait(); r.device(0).State != stats.Paused {
			t.Errorf("it is %s", r.device(0).State)
		}
		r.SetPaused(false)
		var tip work.Tip
		for parent := range 11 {
			r.Mine(r.job(tip.Follow(t.Context(), fmt.Sprint(parent)), toy{}, never))
			time.Sleep(time.Second)
		}
		if _, proofs := r.counts(); proofs != 1 || r.device(0).State != stats.Mining || r.device(0).Restarts > 0 {
			t.Errorf("%d self-tests passed: %+v", proofs, r.device(0))
		}
	})
}

func TestADeviceThatJoinsAPausedRigIsPaused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRig(t, steady())
		r.Mine(r.job(t.Context(), toy{}, never))
		r.SetPaused(true)
		r.Add(steady())
		if synctest.Wait(); r.device(1).State != stats.Paused || !r.stats.Snapshot().Paused {
			t.Errorf("got %+v", r.stats.Snapshot())
		}
	})
}
