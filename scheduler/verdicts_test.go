package scheduler

import (
	"context"
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"

	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// reportAll returns the log and the counts after a burst of verdicts.
func reportAll(t *testing.T, job *work.Job, burst []work.Verdict) (lines string, shares stats.Shares) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		v := newVerdicts()
		sh, counts := rightShare(t, toy{}, 1)
		sh.job, sh.finder.log = job, slog.New(slog.NewTextHandler(&out, nil))
		for _, verdict := range burst {
			v.report(sh, verdict)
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
	if shares.Orphaned != 8 || shares.Confirmed != 113 {
		t.Errorf("got %+v", shares)
	}
}

func TestASideBlockIsCountedOnceItIsSettled(t *testing.T) {
	follow := func(context.Context) work.Fate { return work.Fate{Standing: work.Confirmed} }
	var burst []work.Verdict
	for _, settled := range []work.Verdict{{Outcome: work.Stale}, {Outcome: work.Accepted, Block: &work.Block{Follow: follow}}} {
		burst = append(burst, work.Verdict{Outcome: work.Stale, Block: &work.Block{Settle: func(ctx context.Context) work.Verdict {
			<-ctx.Done()
			return settled
		}}})
	}
	lines, shares := reportAll(t, &work.Job{Puzzle: toy{}, Solo: true}, burst)
	if shares != (stats.Shares{Accepted: 1, Stale: 1, Blocks: 1, Confirmed: 1}) || strings.Count(lines, "kept as a side block") != 2 {
		t.Errorf("%+v, and the log:\n%s", shares, lines)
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
