package stratum

import (
	"context"
	"errors"
	"fmt"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
)

// jobs numbers a session's offers, to know which are still worth a share.
type jobs struct {
	latest         *dialect.Offer
	newest, oldest uint64
	tip            work.Tip
}

func (s *session) Take(o *dialect.Offer, err error) error {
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

func validate(o *dialect.Offer) error {
	if o.Target == (pow.Number{}) {
		return errors.New("no share can meet a target of zero")
	}
	return o.Puzzle.Validate()
}

// Revise is no sign of fresh work, so the deadline for the next job stands.
func (s *session) Revise(o *dialect.Offer) {
	if latest := s.jobs.latest; validate(o) == nil && (o.Target != latest.Target || o.Nonces != latest.Nonces) {
		s.replace(o)
	}
}

// replace makes a sound offer the current one.
func (s *session) replace(o *dialect.Offer) {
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
func (s *session) publish() {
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
	job.Nonces = shift(o.Nonces, s.offset&(o.Spread-1))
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
