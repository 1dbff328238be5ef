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
	heard   uint64 // the session's count when it was sent
}

func (sh *share) patient() bool { return sh.offer.Puzzle.Kind() == pow.Episode }

type proof struct {
	puzzle pow.Puzzle
	nonce  uint64
}

type shares struct {
	found           chan *share
	pending         []*share // oldest first
	sent            recent.Set[proof]
	answered        uint64
	unanswered      int // overdue shares since the last answer
	firstUnanswered time.Time
}

func newShares() shares {
	return shares{found: make(chan *share), sent: recent.Set[proof]{Size: 1024}}
}

// submit hands a share to the session and waits for its verdict. It is the one
// method that other goroutines call.
func (s *session) submit(ctx context.Context, sh *share) work.Verdict {
	select {
	case s.shares.found <- sh:
	case <-s.ended:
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
func (s *session) admitShares() <-chan *share {
	recent := 0
	for _, sh := range s.shares.pending {
		if !sh.overdue {
			recent++
		}
	}
	if recent >= s.Limits.Pending || len(s.shares.pending) >= maxWaiting {
		return nil
	}
	return s.shares.found
}

func (s *session) sendShare(sh *share) {
	switch {
	case sh.job < s.jobs.oldest:
		sh.verdict <- work.Verdict{Outcome: work.Expired, Reason: "the pool has moved on"}
	case !s.shares.sent.Add(proof{sh.offer.Puzzle, sh.hit.Nonce}):
		sh.verdict <- work.Verdict{Outcome: work.Duplicate, Reason: "it was sent before"}
	case !s.ask(sh.offer.Share(sh.hit.Nonce)):
		sh.verdict <- work.Verdict{Outcome: work.Expired, Reason: "its connection has ended"}
	default:
		sh.id, sh.sent, sh.heard = s.lastID, time.Now(), s.heard
		s.shares.pending = append(s.shares.pending, sh)
	}
}

// settleShare ignores a reply that is repeated, or to a share that has been given up.
func (s *session) settleShare(id uint64, reply dialect.Message) {
	i := slices.IndexFunc(s.shares.pending, func(sh *share) bool { return sh.id == id })
	no := reply.Refusal()
	if i >= 0 {
		s.shares.unanswered = 0
		s.shares.answered++
		sh := s.shares.pending[i]
		verdict := s.judge(sh, reply)
		if s.resolve(i, verdict); sh.offer.Judged != nil {
			sh.offer.Judged(sh.hit, verdict.Outcome)
		}
	}
	switch {
	case no == nil || id == 0 || id > s.lastID: // not about a request of ours
	case no.Code == dialect.CodeIncompatible:
		s.Leave(no.String())
	case no.Unauthorised():
		s.loseAuthorisation(no)
	}
}

func (s *session) judge(sh *share, reply dialect.Message) work.Verdict {
	verdict := work.Verdict{Outcome: work.Accepted, Latency: time.Since(sh.sent)}
	if no := reply.Refusal(); no != nil {
		verdict.Outcome, verdict.Reason = no.Outcome(), s.Printable(no.String())
	} else if !reply.Agrees() {
		verdict.Outcome, verdict.Reason = work.Refused, "the reply says neither yes nor no"
	}
	// Some pools judge by their latest difficulty, and that is no fault of the device.
	if latest := s.jobs.latest; verdict.Outcome == work.Invalid && latest.Obstacle == nil &&
		sh.hit.Digest.Meets(sh.offer.Target) && !sh.hit.Digest.Meets(latest.Target) {
		verdict.Outcome, verdict.Reason = work.Stale, "the difficulty rose: "+verdict.Reason
	}
	return verdict
}

func (s *session) resolve(i int, verdict work.Verdict) {
	s.shares.pending[i].verdict <- verdict
	s.shares.pending = slices.Delete(s.shares.pending, i, i+1)
}

// nextTimeout returns the pending share that times out first, and when.
func (s *session) nextTimeout() (index int, due time.Time) {
	pending := s.shares.pending
	index, due = slices.IndexFunc(pending, func(sh *share) bool { return !sh.overdue }), never
	if index >= 0 {
		due = pending[index].sent.Add(s.Limits.Reply)
	}
	if len(pending) >= maxWaiting && pending[0].sent.Add(slowestVerdict).Before(due) {
		return 0, pending[0].sent.Add(slowestVerdict)
	}
	return index, due
}

// timeOutShares never sends a share again: the pool may have it already.
func (s *session) timeOutShares() {
	for i, due := s.nextTimeout(); !time.Now().Before(due); i, due = s.nextTimeout() {
		sh := s.shares.pending[i]
		if s.shares.unanswered++; s.shares.unanswered == 1 {
			s.shares.firstUnanswered = sh.sent
		}
		switch {
		case sh.patient() && time.Since(s.shares.firstUnanswered) < slowestVerdict:
		case !sh.patient() && s.heard == sh.heard:
			s.end(fmt.Errorf("the pool has been silent for %v since a share", s.Limits.Reply))
		case s.shares.unanswered >= maxUnanswered:
			s.end(fmt.Errorf("%w: it has stopped answering them", work.ErrNoCredit))
		}
		if sh.patient() && !sh.overdue {
			sh.overdue = true
		} else {
			s.resolve(i, work.Verdict{Outcome: work.Unanswered, Reason: fmt.Sprintf("no reply in %v", due.Sub(sh.sent))})
		}
	}
}

func (s *session) abandonShares() {
	for len(s.shares.pending) > 0 {
		s.resolve(0, work.Verdict{Outcome: work.Unanswered, Reason: "its connection ended first"})
	}
}
