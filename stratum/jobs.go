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

// jobs numbers a connection's offers, to know which are still worth a share.
type jobs struct {
	latest         *dialect.Offer
	newest, oldest uint64
	tip            work.Tip
}

func (c *connection) Take(o *dialect.Offer, err error) error {
	if err == nil && o.Obstacle == nil {
		err = validate(o)
	}
	if err != nil {
		if c.authorised && c.jobs.latest == nil {
			c.feed.Idle(fmt.Errorf("the pool's job is unusable: %s; %s", c.Printable(err.Error()), foreignAdvice))
		}
		return err
	}
	if c.authorised {
		c.deadline, c.excused = time.Now().Add(c.Limits.Job), false
	}
	c.replace(o)
	return nil
}

func validate(o *dialect.Offer) error {
	if o.Target == (pow.Number{}) {
		return errors.New("no share can meet a target of zero")
	}
	return o.Puzzle.Validate()
}

// Revise is no sign of fresh work, so the deadline for the next job stands.
func (c *connection) Revise(o *dialect.Offer) {
	if latest := c.jobs.latest; validate(o) == nil && (o.Target != latest.Target || o.Nonces != latest.Nonces) {
		c.replace(o)
	}
}

// replace makes a sound offer the current one.
func (c *connection) replace(o *dialect.Offer) {
	j := &c.jobs
	sameParent := j.latest != nil && j.latest.Parent == o.Parent
	if o.Obstacle != nil {
		c.Warn("cannot mine the pool's job", o.Obstacle)
		if sameParent {
			return
		}
	}
	j.latest = o
	j.newest++
	if o.Clean || !sameParent {
		j.oldest = j.newest - min(j.newest, o.Remembered)
	}
	c.publish()
}

// publish feeds the current job, once the pool has authorised us.
func (c *connection) publish() {
	o, number := c.jobs.latest, c.jobs.newest
	if o == nil || !c.authorised {
		return
	}
	if o.Obstacle != nil {
		c.jobs.tip.End()
		c.feed.Idle(errors.New(c.Printable(o.Obstacle.Error())))
		return
	}
	job := o.Job
	job.Nonces = shift(o.Nonces, c.offset&(o.Spread-1))
	job.ID = c.Printable(o.PoolID.Text())
	job.Live = c.jobs.tip.Follow(c.ctx, o.Parent)
	job.Submit = func(ctx context.Context, hit pow.Hit) work.Verdict {
		return c.submit(ctx, &share{offer: o, job: number, hit: hit, verdict: make(chan work.Verdict, 1)})
	}
	c.feed.Job(&job)
}

// shift moves the start around a range, whose size is a power of two.
func shift(n work.Nonces, by uint64) work.Nonces {
	n.Start = n.First + (n.Start-n.First+by)&(n.Last-n.First)
	return n
}
