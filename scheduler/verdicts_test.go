package scheduler

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// reportAll returns the log and the counts after a burst of verdicts.
func reportAll(t *testing.T, job *work.Job, burst []work.Verdict) (lines string, shares stats.Shares) {
	synctest.Test(t, func(*testing.T) {
		var out strings.Builder
		v, log, counts := newVerdicts(), slog.New(slog.NewTextHandler(&out, nil)), stats.New("", new(fake).Info())
		for _, verdict := range burst {
			v.report(share{&engineRun{supervisor: &supervisor{log: log, meter: counts.Meter(0)}}, job, pow.Hit{Digest: pow.Number{1}}}, verdict)
		}
		v.close()
		lines, shares = out.String(), counts.Snapshot().Shares
	})
	return lines, shares
}

func TestEverySoloBlockIsLoggedAndAnOrphanIsCounted(t *testing.T) {
	var burst []work.Verdict
	for i := range 121 {
		fate := work.Fate{Standing: work.Confirmed, Hash: fmt.Sprint("b", i)}
		if i >= 113 {
			fate.Standing = work.Orphaned
		}
		burst = append(burst, work.Verdict{Outcome: work.Accepted, Block: &work.Block{Hash: fate.Hash, Follow: func(ctx context.Context) work.Fate {
			<-ctx.Done()
			return fate
		}}})
	}
	lines, shares := reportAll(t, &work.Job{Puzzle: toy{}, Solo: true, Height: 7}, burst)
	for want, times := range map[string]int{`msg="block accepted"`: 121, `WARN msg="block orphaned"`: 8, "height=7 hash=b120": 2} {
		if got := strings.Count(lines, want); got != times {
			t.Errorf("%s is logged %d times, want %d", want, got, times)
		}
	}
	if shares.Orphaned != 8 {
		t.Errorf("%d orphans are counted", shares.Orphaned)
	}
}

func TestAFloodHidesNoNewReason(t *testing.T) {
	var burst []work.Verdict
	for range 100 {
		burst = append(burst, work.Verdict{Outcome: work.Accepted}, work.Verdict{Outcome: work.Refused, Reason: "busy"})
	}
	lines, _ := reportAll(t, &work.Job{Puzzle: toy{}}, append(burst, work.Verdict{Outcome: work.Refused, Reason: "banned"}))
	for want, times := range map[string]int{"share accepted": 20, "reason=busy": 21, "reason=banned": 1} {
		if got := strings.Count(lines, want); got != times {
			t.Errorf("%s is logged %d times, want %d", want, got, times)
		}
	}
}
