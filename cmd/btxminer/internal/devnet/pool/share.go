package pool

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const maxPending = 8

const (
	codeOther         = 20
	codeStale         = 21
	codeDuplicate     = 22
	codeInvalid       = 23
	codeUnauthorised  = 24
	codeUnknownMethod = -32601
)

var errMalformed = errors.New("malformed share")

// A fault is an error reply. Its reason never quotes the miner.
type fault struct {
	code   int
	reason string
}

// A Claim is a share as the miner sent it.
type Claim struct {
	User, Job string
	Nonce     uint64
	time      uint32 // BTX only
}

// A proof is what makes a share unique, whoever sends it under whichever job id.
type proof struct {
	puzzle pow.Puzzle
	nonce  uint64
}

// A check is the verdict on a digest, on its way back to the miner's goroutine.
type check struct {
	request Request
	fault   *fault
}

func parseNonce(digits string) (uint64, error) {
	nonce, err := strconv.ParseUint(digits, 16, 64)
	if err != nil || len(digits) != 16 {
		return 0, errMalformed
	}
	return nonce, nil
}

// receiveShare answers what it can at once, and leaves the digest to another goroutine.
func (m *Miner) receiveShare(ctx context.Context, r Request) {
	a, share, f := m.screen(r)
	if f != nil {
		m.pool.count(f)
		m.answer(r, f)
		return
	}
	m.pending++
	job, target := a.Job, a.ShareTarget
	m.tasks.Go(func() {
		digest, err := m.pool.digest(ctx, share)
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			f = &fault{codeOther, "cannot check the share: " + err.Error()}
		case !digest.Meets(target):
			f = &fault{codeInvalid, "above target"}
		}
		m.pool.count(f)
		m.checked <- check{r, f}
		if err == nil && digest.Meets(job.Target) {
			m.pool.passOn(ctx, job, pow.Hit{Nonce: share.nonce, Digest: digest})
		}
	})
	if m.difficulty.share(a.Tries, time.Now()) {
		m.assign()
	}
}

// screen makes every check but the digest's. A share is stale or not as it
// arrives, however long it then waits for its check.
func (m *Miner) screen(r Request) (*Assignment, proof, *fault) {
	c, err := m.dialect.ReadShare(m, r.Params)
	share := proof{nonce: c.Nonce}
	i := slices.IndexFunc(m.jobs, func(a *Assignment) bool { return a.PoolID == c.Job })
	switch {
	case err != nil:
		return nil, share, &fault{codeOther, errMalformed.Error()}
	case m.user == "" || c.User != m.user:
		return nil, share, &fault{codeUnauthorised, "unauthorized worker"}
	case i < 0:
		return nil, share, &fault{codeStale, "job not found"}
	}
	a := m.jobs[i]
	share.puzzle = a.Puzzle
	gated, hasGate := a.Puzzle.(pow.TwoStage)
	var f *fault
	switch {
	case c.Nonce>>freeBits != uint64(m.prefix):
		f = &fault{codeOther, "nonce outside the assigned range"}
	case c.time != candidateOf(a.Puzzle).Header.Time:
		f = &fault{codeOther, "time differs from the job's"}
	case m.pending >= maxPending:
		f = &fault{codeOther, "too many shares pending"}
	case !m.pool.firstSight(share):
		f = &fault{codeDuplicate, "duplicate share"}
	case a.Live.Err() != nil && len(m.jobs)-i > m.dialect.StaleJobsHonoured():
		f = &fault{codeStale, "stale job"}
	case hasGate && !gated.Admits(c.Nonce):
		f = &fault{codeInvalid, "the nonce fails the gate"}
	}
	return a, share, f
}

func (p *Pool) firstSight(share proof) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.seen.Add(share)
}

func (p *Pool) digest(ctx context.Context, share proof) (pow.Number, error) {
	select {
	case p.checkers <- struct{}{}:
		defer func() { <-p.checkers }()
		if share.puzzle.ReferenceCost() > time.Hour {
			p.options.Log.Info("the pool is checking a share, which takes minutes")
		}
		return p.options.Digest(ctx, share.puzzle, share.nonce)
	case <-ctx.Done():
		return pow.Number{}, ctx.Err()
	}
}

func (p *Pool) count(f *fault) {
	outcome, counter := work.Refused, &p.stats.Refused
	switch {
	case f == nil:
		outcome, counter = work.Accepted, &p.stats.Accepted
	case f.code == codeStale:
		outcome, counter = work.Stale, &p.stats.Stale
	case f.code == codeDuplicate:
		outcome, counter = work.Duplicate, &p.stats.Duplicate
	case f.code == codeInvalid:
		outcome, counter = work.Invalid, &p.stats.Invalid
	}
	p.mu.Lock()
	*counter++
	p.mu.Unlock()
	if f != nil {
		p.options.Log.Info("the pool rejected a share", "outcome", outcome, "reason", f.reason)
	}
}

func (p *Pool) passOn(ctx context.Context, job *work.Job, hit pow.Hit) {
	verdict := job.Submit(ctx, hit)
	if verdict.Outcome != work.Accepted {
		p.options.Log.Info("the pool lost a block", "outcome", verdict.Outcome, "reason", verdict.Reason)
		return
	}
	p.mu.Lock()
	p.stats.Blocks++
	p.mu.Unlock()
	p.options.Log.Info("the pool found a block", "height", job.Height)
}
