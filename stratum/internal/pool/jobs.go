package pool

import (
	"context"
	"errors"
	"fmt"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/loose"
)

// An Offer is a job as a dialect has read it.
type Offer struct {
	work.Job             // but for ID, Live and Submit, which the session fills in
	PoolID   loose.Value // goes back as it came
	Parent   string      // offers that agree in it share their Live
	Clean    bool        // voids the earlier jobs, even those on its parent
	// Remembered is how many earlier jobs the pool honours whatever their parent.
	Remembered uint64
	// Spread, a power of two, bounds how far past its start the search may begin.
	// Zero is anywhere in the range.
	Spread uint64
	// Share returns the request that submits a nonce.
	Share func(nonce uint64) (method string, params loose.Value)
	// Judged, if set, is told what the pool made of a share.
	Judged func(pow.Hit, work.Outcome)
	// Obstacle says why a well-formed job cannot be mined. Only Parent is valid then.
	Obstacle error
}

// jobs numbers a session's offers, to know which are still worth a share.
type jobs struct {
	latest         *Offer
	newest, oldest uint64
	tip            work.Tip
}

// Take handles a job message, which either gave an offer or was bad. A bad one
// leaves the last good job in place.
func (s *Session) Take(o *Offer, err error) error {
	if err == nil && o.Obstacle == nil {
		err = validate(o)
	}
	if err != nil {
		if s.authorised && s.jobs.latest == nil {
			s.feed.Idle(fmt.Errorf("the pool's job is unusable: %s", s.Printable(err.Error())))
		}
		return err
	}
	if s.authorised {
		s.deadline, s.excused = time.Now().Add(s.Limits.Job), false
	}
	s.replace(o)
	return nil
}

func validate(o *Offer) error {
	if o.Target == (pow.Number{}) {
		return errors.New("no share can meet a target of zero")
	}
	return o.Puzzle.Validate()
}

// Revise replaces the current offer if its target or its nonces have changed.
// That is no sign of fresh work, so the deadline for the next job stands.
func (s *Session) Revise(o *Offer) {
	if latest := s.jobs.latest; validate(o) == nil && (o.Target != latest.Target || o.Nonces != latest.Nonces) {
		s.replace(o)
	}
}

// replace makes a sound offer the current one.
func (s *Session) replace(o *Offer) {
	j := &s.jobs
	sameParent := j.latest != nil && j.latest.Parent == o.Parent
	if o.Obstacle != nil {
		s.Warn("cannot mine the pool's job", o.Obstacle)
		if sameParent {
			return
		}
	}
	j.latest = o
	j.newest++
	if o.Clean || !sameParent {
		j.oldest = j.newest - min(j.newest, o.Remembered)
	}
	s.publish()
}

// publish feeds the current job, once the pool has authorised us.
func (s *Session) publish() {
	o, number := s.jobs.latest, s.jobs.newest
	if o == nil || !s.authorised {
		return
	}
	if o.Obstacle != nil {
		s.jobs.tip.End()
		s.feed.Idle(errors.New(s.Printable(o.Obstacle.Error())))
		return
	}
	job := o.Job
	job.Nonces = shift(o.Nonces, s.Offset&(o.Spread-1))
	job.ID = s.Printable(o.PoolID.Text())
	job.Live = s.jobs.tip.Follow(s.ctx, o.Parent)
	job.Submit = func(ctx context.Context, hit pow.Hit) work.Verdict {
		return s.submit(ctx, &share{offer: o, job: number, hit: hit, verdict: make(chan work.Verdict, 1)})
	}
	s.feed.Job(&job)
}

// shift moves the start around a range, whose size is a power of two.
func shift(n work.Nonces, by uint64) work.Nonces {
	n.Start = n.First + (n.Start-n.First+by)&(n.Last-n.First)
	return n
}
