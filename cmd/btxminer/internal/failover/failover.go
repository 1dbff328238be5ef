// Package failover takes jobs from the first of an ordered list of sources that
// has work. It retries the ones before that for ever, and returns to them.
package failover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

const (
	firstDelay = time.Second
	maxDelay   = 30 * time.Second
	// A source that keeps giving jobs and then failing is tried less often while
	// another works, since every return to it costs shares.
	maxRelapseDelay = 5 * time.Minute
	// A connection that lasted this long has earned a clean record.
	stableAfter = time.Minute
	// lingering keeps a source that is no longer needed connected, for the work
	// and the shares that are under way. A slow verdict prolongs it.
	lingering, maxLingering = 5 * time.Second, 10 * time.Minute
	// A pool that credits nothing on two connections sits out ten times as long as
	// the last one took, within these bounds, unless no backup is sound.
	minPenalty, maxPenalty = 5 * time.Minute, 4 * time.Hour
	// loginTries take about 30 s with the delays between them.
	loginTries = 6
	// reminder is how often a failure that stays the same is logged again.
	reminder = 10 * time.Minute
)

// Options configure Run.
type Options struct {
	Sources []work.Source // in order of preference
	// Mine is told each job to work on, and nil when there is none. It must not block.
	Mine  func(*work.Job)
	Stats *stats.Stats
	Log   *slog.Logger
	// FirstDelay, if set, replaces the second that the first retry waits, and
	// scales the later waits with it.
	FirstDelay time.Duration
}

// Run feeds jobs until ctx ends. It fails only if no source has ever given
// work and all have been refused for their settings.
func Run(ctx context.Context, options Options) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	p := &policy{Options: options, ctx: ctx, stop: stop}
	for _, source := range options.Sources {
		p.slots = append(p.slots, &slot{policy: p, source: source, log: options.Log.With("source", source.Name())})
	}
	p.update(func() {})
	<-ctx.Done()
	p.update(func() {}) // no source starts after this
	p.running.Wait()
	return p.fatal
}

type policy struct {
	Options
	ctx     context.Context
	stop    context.CancelFunc
	slots   []*slot
	running sync.WaitGroup

	mu     sync.Mutex // guards the slots too
	active *slot
	job    *work.Job
	worked bool
	fatal  error
}

// A slot is the state of one source. It is that source's work.Feed.
type slot struct {
	*policy
	source work.Source
	log    *slog.Logger

	link          *link       // set while the source runs
	dismissal     *time.Timer // set while it lingers
	retry         *time.Timer // set while it waits to run again
	penalty       *time.Timer // set while it sits out
	latest        *work.Job
	trouble       error // why it has no job; nil while it is first connecting
	gaveWork      bool  // on this connection
	failures      int
	refusedLogins int // in a row
	strikes       int // connections that credited nothing, since the last accepted share
	logged        string
	loggedAt      time.Time
}

// update applies a change, and then brings everything into line with it.
func (p *policy) update(change func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	change()
	if p.ctx.Err() != nil {
		for _, s := range p.slots {
			stopTimer(&s.retry)
			stopTimer(&s.dismissal)
			stopTimer(&s.penalty)
		}
		return
	}
	// Sources are needed up to the first that works, or else the first that may.
	last := slices.IndexFunc(p.slots, func(s *slot) bool { return s.latest != nil })
	p.follow(last)
	if last < 0 {
		last = slices.IndexFunc(p.slots, func(s *slot) bool { return s.trouble == nil })
	}
	for i, s := range p.slots {
		if i <= last || last < 0 {
			s.keep()
		} else {
			s.dismiss()
		}
	}
}

// follow mines the job of the ith source, or none if i is negative.
func (p *policy) follow(i int) {
	if i < 0 {
		if p.job != nil {
			p.Mine(nil)
		}
		p.job = nil
		if i = slices.IndexFunc(p.slots, func(s *slot) bool { return s.trouble != nil }); i >= 0 {
			p.Stats.Idle(p.slots[i].trouble.Error())
		}
		return
	}
	s := p.slots[i]
	if s.latest == p.job {
		return
	}
	p.Mine(s.latest)
	p.Stats.Job(s.source.Name(), s.latest)
	rule := s.latest.Puzzle.String()
	switch {
	case s != p.active || p.job == nil:
		s.log.Info("mining", "height", s.latest.Height, "rule", rule)
	case rule != p.job.Puzzle.String():
		s.log.Info("the rule has changed", "height", s.latest.Height, "rule", rule)
	default:
		s.log.Debug("new job", "job", s.latest.ID, "height", s.latest.Height)
	}
	p.active, p.job, p.worked = s, s.latest, true
}

// Job implements work.Feed.
func (s *slot) Job(job *work.Job) {
	s.update(func() { s.latest, s.trouble, s.gaveWork, s.logged = s.watch(s.link, job), nil, true, "" })
}

// Idle implements work.Feed.
func (s *slot) Idle(reason error) {
	s.update(func() {
		s.latest, s.trouble = nil, reason
		s.complain("no work to mine", reason)
	})
}

func (s *slot) keep() {
	stopTimer(&s.dismissal)
	if s.link != nil {
		s.link.dismissed = time.Time{}
	}
	if s.link != nil || s.retry != nil || s.penalty != nil && s.backupSound() {
		return
	}
	ctx, disconnect := context.WithCancelCause(s.ctx)
	s.link, s.gaveWork = &link{disconnect: disconnect}, false
	s.running.Go(func() {
		defer disconnect(nil)
		began := time.Now()
		err := s.source.Run(ctx, s)
		s.update(func() {
			s.link, s.latest, s.trouble = nil, nil, nil
			if cause := context.Cause(ctx); cause == nil || errors.Is(cause, work.ErrNoCredit) {
				s.ended(cmp.Or(cause, err, errors.New("the connection was closed")), time.Since(began))
			}
		})
	})
}

func (s *slot) dismiss() {
	l := s.link
	if l == nil || s.dismissal != nil {
		return
	}
	l.dismissed = cmp.Or(l.dismissed, time.Now())
	if since := time.Since(l.dismissed); since >= maxLingering || since >= lingering && l.awaited == 0 {
		l.disconnect(nil)
	} else {
		s.after(lingering, &s.dismissal)
	}
}

// after sets a timer that clears itself.
func (s *slot) after(delay time.Duration, timer **time.Timer) {
	stopTimer(timer)
	*timer = time.AfterFunc(delay, func() { s.update(func() { stopTimer(timer) }) })
}

// ended decides when the source runs again. Left without trouble, it does so at once.
func (s *slot) ended(err error, lasted time.Duration) {
	stopTimer(&s.dismissal)
	if recall, asked := errors.AsType[work.Recall](err); asked {
		if s.log.Info("reconnecting, as the pool asks", "wait", recall.Wait); recall.Wait > 0 {
			s.trouble = err
			s.after(recall.Wait, &s.retry)
		}
		return
	}
	s.Stats.SourceFailed()
	if errors.Is(err, work.ErrNoCredit) {
		if s.strikes++; s.strikes == 1 {
			s.log.Warn("reconnecting", "error", err)
			return
		}
		s.after(min(max(10*lasted, minPenalty), maxPenalty), &s.penalty)
	}
	s.failed(err, lasted)
}

func (s *slot) failed(err error, lasted time.Duration) {
	if lasted > stableAfter {
		s.failures = 0
	}
	s.trouble = err
	s.failures++
	if s.refusedLogins++; !errors.Is(err, work.ErrLogin) {
		s.refusedLogins = 0
	}
	if !s.worked && !slices.ContainsFunc(s.slots, (*slot).mayYetWork) {
		s.fatal = fmt.Errorf("%s: %w", s.source.Name(), err)
		s.stop()
		return
	}
	s.complain("connection failed; retrying", err)

	limit := maxDelay
	if s.gaveWork && s.backupSound() {
		limit = maxRelapseDelay
	}
	delay := min(firstDelay<<min(s.failures-1, 16), limit)
	if s.FirstDelay > 0 {
		delay = delay / firstDelay * s.FirstDelay
	}
	// The jitter keeps a fleet from reconnecting in step.
	s.after(delay-rand.N(delay/4), &s.retry)
}

func (s *slot) mayYetWork() bool {
	return !errors.As(s.trouble, new(work.SettingsError)) || s.refusedLogins > 0 && s.refusedLogins < loginTries
}

// backupSound reports whether a later source is free of known trouble.
func (s *slot) backupSound() bool {
	return slices.ContainsFunc(s.slots[slices.Index(s.slots, s)+1:], func(later *slot) bool { return later.trouble == nil })
}

// complain logs a problem, but not the same one at every retry.
func (s *slot) complain(message string, err error) {
	level := slog.LevelDebug
	if text := err.Error(); text != s.logged || time.Since(s.loggedAt) > reminder {
		level, s.logged, s.loggedAt = slog.LevelWarn, text, time.Now()
	}
	s.log.Log(s.ctx, level, message, "error", err)
}

func stopTimer(timer **time.Timer) {
	if *timer != nil {
		(*timer).Stop()
		*timer = nil
	}
}
