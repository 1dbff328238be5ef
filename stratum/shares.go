package stratum

import (
	"context"
	"fmt"
	"slices"
	"time"

	"btxminer/internal/base/recent"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
)

const (
	// maxUnanswered shares in a row mark a pool that sends jobs but credits nothing.
	maxUnanswered = 16
	// A pool replays an episode before it answers, which may take minutes. So such a
	// share waits on, and only makes room among maxWaiting once it is slowestVerdict old.
	maxWaiting     = 24
	slowestVerdict = 10 * time.Minute
)

// A share is a hit on its way to the pool and back.
type share struct {
	offer   *dialect.Offer
	job     uint64 // the offer's number
	hit     pow.Hit
	verdict chan work.Verdict // takes one value without blocking
	id      uint64
	sent    time.Time
	overdue bool
	heard   uint64 // the connection's count when it was sent
}

func (sh *share) patient() bool { return sh.offer.Puzzle.Kind() == pow.Episode }

type proof struct {
	puzzle pow.Puzzle
	nonce  uint64
}

type shares struct {
	found, blocks   chan *share
	pending         []*share // oldest first
	sent            recent.Set[proof]
	answered        uint64
	unanswered      int // overdue shares since the last answer
	firstUnanswered time.Time
}

func newShares() shares {
	return shares{found: make(chan *share), blocks: make(chan *share), sent: recent.Set[proof]{Size: 1024}}
}

// submit hands a share to the connection and waits for its verdict. It is the one
// method that other goroutines call.
func (c *connection) submit(ctx context.Context, sh *share) work.Verdict {
	queue := c.shares.found
	if sh.offer.IsBlock(sh.hit) {
		queue = c.shares.blocks
	}
	select {
	case queue <- sh:
	case <-c.ended:
		return work.Verdict{Outcome: work.Expired, Reason: "its connection has ended"}
	case <-ctx.Done():
		return work.Verdict{Outcome: work.Expired, Reason: "the miner is stopping"}
	}
	select {
	case verdict := <-sh.verdict:
		return verdict
	case <-ctx.Done():
		return work.Verdict{Outcome: work.Unanswered, Reason: "the miner is stopping"}
	}
}

// admitShares returns nil, which is never ready, while the pool has its fill.
func (c *connection) admitShares() <-chan *share {
	recent := 0
	for _, sh := range c.shares.pending {
		if !sh.overdue {
			recent++
		}
	}
	if recent >= c.Limits.Pending || len(c.shares.pending) >= maxWaiting {
		return nil
	}
	return c.shares.found
}

// admitBlocks lets a block pass the shares that wait. Its bound is for a chain
// so easy that every share is one.
func (c *connection) admitBlocks() <-chan *share {
	if len(c.shares.pending) >= maxWaiting+c.Limits.Pending {
		return nil
	}
	return c.shares.blocks
}

func (c *connection) sendShare(sh *share) {
	switch {
	case sh.job < c.jobs.oldest:
		sh.verdict <- work.Verdict{Outcome: work.Expired, Reason: "the pool has moved on"}
	case !c.shares.sent.Add(proof{sh.offer.Puzzle, sh.hit.Nonce}):
		sh.verdict <- work.Verdict{Outcome: work.Duplicate, Reason: "it was sent before"}
	case !c.ask(sh.offer.Share(sh.hit.Nonce)):
		sh.verdict <- work.Verdict{Outcome: work.Expired, Reason: "its connection has ended"}
	default:
		sh.id, sh.sent, sh.heard = c.lastID, time.Now(), c.heard
		c.shares.pending = append(c.shares.pending, sh)
	}
}

// settleShare ignores a reply that is repeated, or to a share that has been given up.
func (c *connection) settleShare(id uint64, reply dialect.Message) {
	i := slices.IndexFunc(c.shares.pending, func(sh *share) bool { return sh.id == id })
	no := reply.Refusal()
	if i >= 0 {
		c.shares.unanswered = 0
		c.shares.answered++
		sh := c.shares.pending[i]
		verdict := c.judge(sh, reply)
		if c.resolve(i, verdict); sh.offer.Judged != nil {
			sh.offer.Judged(sh.hit, verdict.Outcome)
		}
	}
	switch {
	case no == nil || id == 0 || id > c.lastID: // not about a request of ours
	case no.Code == dialect.CodeIncompatible:
		c.Leave(no.String())
	case no.Unauthorised():
		c.loseAuthorisation(no)
	}
}

func (c *connection) judge(sh *share, reply dialect.Message) work.Verdict {
	verdict := work.Verdict{Outcome: work.Accepted, Latency: time.Since(sh.sent)}
	if no := reply.Refusal(); no != nil {
		verdict.Outcome, verdict.Reason = no.Outcome(), c.Printable(no.String())
	} else if !reply.Agrees() {
		verdict.Outcome, verdict.Reason = work.Refused, "the reply says neither yes nor no"
	}
	// Some pools judge by their latest difficulty, and that is no fault of the device.
	if latest := c.jobs.latest; verdict.Outcome == work.Invalid && latest.Obstacle == nil &&
		sh.hit.Digest.Meets(sh.offer.Target) && !sh.hit.Digest.Meets(latest.Target) {
		verdict.Outcome, verdict.Reason = work.Stale, "the difficulty rose: "+verdict.Reason
	}
	return verdict
}

func (c *connection) resolve(i int, verdict work.Verdict) {
	c.shares.pending[i].verdict <- verdict
	c.shares.pending = slices.Delete(c.shares.pending, i, i+1)
}

// nextTimeout returns the pending share that times out first, and when.
func (c *connection) nextTimeout() (index int, due time.Time) {
	pending := c.shares.pending
	index, due = slices.IndexFunc(pending, func(sh *share) bool { return !sh.overdue }), never
	if index >= 0 {
		due = pending[index].sent.Add(c.Limits.Reply)
	}
	if len(pending) >= maxWaiting && pending[0].sent.Add(slowestVerdict).Before(due) {
		return 0, pending[0].sent.Add(slowestVerdict)
	}
	return index, due
}

// timeOutShares never sends a share again: the pool may have it already.
func (c *connection) timeOutShares() {
	for i, due := c.nextTimeout(); !time.Now().Before(due); i, due = c.nextTimeout() {
		sh := c.shares.pending[i]
		if c.shares.unanswered++; c.shares.unanswered == 1 {
			c.shares.firstUnanswered = sh.sent
		}
		switch {
		case sh.patient() && time.Since(c.shares.firstUnanswered) < slowestVerdict:
		case !sh.patient() && c.heard == sh.heard:
			c.end(fmt.Errorf("the pool has been silent for %v since a share", c.Limits.Reply))
		case c.shares.unanswered >= maxUnanswered:
			c.end(fmt.Errorf("%w: it has stopped answering them", work.ErrNoCredit))
		}
		if sh.patient() && !sh.overdue {
			sh.overdue = true
		} else {
			c.resolve(i, work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("no reply in %v", due.Sub(sh.sent))})
		}
	}
}

func (c *connection) abandonShares() {
	for len(c.shares.pending) > 0 {
		c.resolve(0, work.Verdict{Outcome: work.Unanswered, Reason: "its connection ended first"})
	}
}
