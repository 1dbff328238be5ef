package failover

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// A pool credits nothing if it takes none of longRun shares in a row, or none of
// shortRun that span a minute. Fewer are lost together at any new block.
const (
	longRun      = 20
	shortRun     = 6
	shortRunSpan = time.Minute
)

// A connection is one run of a source, and the fate of the shares sent on it. It
// is that run's work.Feed.
type connection struct {
	slot       *slot
	number     uint64
	began      time.Time
	disconnect context.CancelCauseFunc
	dismissed  time.Time // since when it is not needed

	gaveWork, accepted bool
	awaited            int // verdicts
	lastVerdict        time.Time
	uncredited         int // shares sent since the last that was accepted
	uncreditedSince    time.Time
}

// Job implements work.Feed. The job that is mined shows its verdicts to the connection.
func (c *connection) Job(job *work.Job) {
	s, watched := c.slot, *job
	watched.Connection = c.number
	watched.Submit = func(ctx context.Context, hit pow.Hit) work.Verdict {
		s.update(func() { c.awaited++ })
		verdict := job.Submit(ctx, hit)
		s.update(func() { c.judged(job, hit, verdict) })
		return verdict
	}
	s.update(func() {
		s.latest, s.trouble, c.gaveWork = &watched, nil, true
		s.complaints.Reset()
	})
}

// Idle implements work.Feed.
func (c *connection) Idle(reason error) {
	c.slot.update(func() {
		c.slot.latest, c.slot.trouble = nil, reason
		c.slot.complain("no work to mine", reason)
	})
}

// Node implements work.NodeFeed.
func (c *connection) Node(status work.NodeStatus) { c.slot.update(func() { c.slot.node = &status }) }

// Metrics implements work.Rig.
func (c *connection) Metrics() (work.Metrics, bool) {
	s := c.slot
	s.mu.Lock()
	defer s.mu.Unlock()
	if s != s.active || s.job == nil || s.options.Metrics == nil {
		return work.Metrics{}, false
	}
	return s.options.Metrics(), true
}

func (c *connection) judged(job *work.Job, hit pow.Hit, verdict work.Verdict) {
	c.awaited, c.lastVerdict = c.awaited-1, time.Now()
	switch {
	case verdict.Outcome == work.Accepted:
		c.accepted, c.uncredited, c.slot.strikes = true, 0, 0
		return
	case verdict.Outcome == work.Expired,
		job.Solo, // a node refuses blocks for reasons that no new connection mends
		verdict.Outcome == work.Invalid && hit.Doubtful: // no other pool would take it either
		return
	}
	if c.uncredited++; c.uncredited == 1 {
		c.uncreditedSince = time.Now()
	}
	if c.uncredited >= longRun || c.uncredited >= shortRun && time.Since(c.uncreditedSince) >= shortRunSpan {
		c.disconnect(fmt.Errorf("%w: the last of a run was %s: %s", work.ErrNoCredit, verdict.Outcome, cmp.Or(verdict.Reason, "no reason given")))
	}
}
