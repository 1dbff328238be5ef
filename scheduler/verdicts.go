package scheduler

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"btxminer/internal/base/logging"
	"btxminer/internal/base/recent"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// verdicts counts and logs what became of shares, and follows blocks.
type verdicts struct {
	following     context.Context
	stopFollowing context.CancelFunc
	followers     sync.WaitGroup

	limiter logging.Limiter // by message, so that a flood of one hides no other

	mu      sync.Mutex
	reasons recent.Set[string]
}

func newVerdicts() *verdicts {
	v := &verdicts{limiter: logging.Limiter{Every: time.Second / 2, Burst: 20}, reasons: recent.Set[string]{Size: 256}}
	v.following, v.stopFollowing = context.WithCancel(context.Background())
	return v
}

// close takes a last look at the blocks that are still followed.
func (v *verdicts) close() {
	v.stopFollowing()
	v.followers.Wait()
}

func (v *verdicts) report(sh share, verdict work.Verdict) {
	log, meter, job, hit := sh.finder.log, sh.finder.meter, sh.job, sh.hit
	block := cmp.Or(verdict.Block, new(work.Block))
	if block.Settle != nil {
		log.Info("block kept as a side block", "height", job.Height, "hash", block.Hash)
		v.followers.Go(func() { v.report(sh, block.Settle(v.following)) })
		return
	}
	meter.Judged(job, verdict)
	message := "share " + string(verdict.Outcome)
	facts := []slog.Attr{slog.String("job", job.ID), slog.String("nonce", pow.Hex64(hit.Nonce).String())}
	if job.IsBlock(hit) {
		message = "block " + string(verdict.Outcome)
		if job.Height > 0 {
			facts = append(facts, slog.Uint64("height", job.Height))
		}
	}
	facts = withText(facts, "hash", block.Hash)
	if verdict.Latency > 0 {
		facts = append(facts, slog.Duration("latency", verdict.Latency.Round(10*time.Microsecond)))
	}
	log.LogAttrs(context.Background(), v.level(message, job, verdict), message, withText(facts, "reason", verdict.Reason)...)
	if block.Follow != nil {
		v.followers.Go(func() {
			fate := block.Follow(v.following)
			meter.Followed(fate.Standing)
			fate.Log(log, job.Height)
		})
	}
}

// level keeps a flood of like verdicts out of the log. A block that went to a
// node and a reason not heard before are never part of a flood.
func (v *verdicts) level(message string, job *work.Job, verdict work.Verdict) slog.Level {
	v.mu.Lock()
	defer v.mu.Unlock()
	sentToNode := job.Solo && verdict.Outcome != work.Expired
	newReason := verdict.Outcome != work.Accepted && v.reasons.Add(message+verdict.Reason)
	level := slog.LevelWarn
	if verdict.Outcome == work.Accepted || verdict.Outcome == work.Stale || verdict.Outcome == work.Expired {
		level = slog.LevelInfo
	}
	if sentToNode || newReason {
		return level
	}
	return v.limiter.Level(message, level)
}

func withText(facts []slog.Attr, key, value string) []slog.Attr {
	if value == "" {
		return facts
	}
	return append(facts, slog.String(key, value))
}
