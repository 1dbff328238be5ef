package failover

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/base/logging"
	"btxminer/internal/rules/work"
)

const (
	firstDelay, maxDelay = time.Second, 30 * time.Second
	// A source that keeps giving jobs and then failing is tried less often while
	// another works, since every return to it costs shares.
	maxRelapseDelay = 5 * time.Minute
	// After a connection that was of use the next begins at once, but so long after
	// its start at the least: no pool can make the miner spin.
	minSpacing = 500 * time.Millisecond
	// A connection that gave work for this long was of use, even with no share.
	stableAfter = time.Minute
	// lingering keeps a source that is no longer needed connected, for the work
	// and the shares that are under way. It counts from the last verdict.
	lingering, maxLingering = 5 * time.Second, 10 * time.Minute
	// A pool that credits nothing on two connections sits out ten times as long as
	// the last one took, within these bounds, unless no backup is sound.
	minPenalty, maxPenalty = 5 * time.Minute, 4 * time.Hour
	// loginTries take about 30 s with the delays between them.
	loginTries = 6
	// maxRecalls is how many useless connections in a row a pool may end by asking for another.
	maxRecalls = 3
)

// A slot is the state of one source, across its connections.
type slot struct {
	*Failover
	source     work.Source
	log        *slog.Logger
	complaints logging.Limiter
	alarm      *time.Timer

	connection *connection // nil while the source does not run
	latest     *work.Job
	node       *work.NodeStatus
	trouble    error // why it has no job; nil while it is first connecting

	retryAt, penaltyEnds time.Time
	failures             int // useless connections in a row
	refusedLogins        int // in a row
	strikes              int // connections that credited nothing, since the last accepted share
}

// keep connects the source as soon as it may.
func (s *slot) keep() {
	if s.connection != nil {
		s.connection.dismissed = time.Time{}
		return
	}
	wait := time.Until(s.retryAt)
	if s.backupSound() {
		wait = max(wait, time.Until(s.penaltyEnds))
	}
	if wait > 0 {
		s.updateAfter(wait)
		return
	}
	ctx, disconnect := context.WithCancelCause(s.ctx)
	s.connections++
	c := &connection{slot: s, number: s.connections, began: time.Now(), disconnect: disconnect}
	s.connection = c
	s.running.Go(func() {
		defer disconnect(nil)
		err := s.source.Run(ctx, c)
		s.update(func() {
			s.connection, s.latest, s.node, s.trouble = nil, nil, nil, nil
			if cause := context.Cause(ctx); slices.Contains(s.slots, s) && (cause == nil || errors.Is(cause, work.ErrNoCredit)) {
				s.ended(c, cmp.Or(cause, err, errors.New("the connection was closed")))
			}
		})
	})
}

// dismiss disconnects the source once nothing more is expected of it.
func (s *slot) dismiss() {
	c := s.connection
	if c == nil {
		return
	}
	c.dismissed = cmp.Or(c.dismissed, time.Now())
	wait := maxLingering - time.Since(c.dismissed)
	if c.awaited == 0 {
		wait = min(wait, lingering-min(time.Since(c.dismissed), time.Since(c.lastVerdict)))
	}
	if wait > 0 {
		s.updateAfter(wait)
	} else {
		c.disconnect(nil)
	}
}

// updateAfter replaces the slot's one alarm. An update that is not needed does no harm.
func (s *slot) updateAfter(wait time.Duration) {
	if s.alarm != nil {
		s.alarm.Stop()
	}
	s.alarm = time.AfterFunc(wait, func() { s.update(func() {}) })
}

// ended decides when the source runs again. Left without trouble, it starts no backup.
func (s *slot) ended(c *connection, err error) {
	lasted, noCredit := time.Since(c.began), errors.Is(err, work.ErrNoCredit)
	// Where there is nothing else to mine, a little work is better than none.
	worked := c.gaveWork && (lasted > stableAfter || lasted > firstDelay && !s.backupSound())
	if c.accepted || worked && c.uncredited == 0 && !noCredit {
		s.failures, s.retryAt = 0, c.began.Add(minSpacing)
	} else {
		s.failures++
	}
	if recall, asked := errors.AsType[work.Recall](err); asked {
		if s.retryAt = time.Now().Add(max(recall.Wait, time.Until(s.retryAt))); recall.Wait > 0 {
			s.trouble = err
		}
		if s.failures <= maxRecalls {
			s.log.Info("reconnecting, as the pool asks", "wait", recall.Wait)
			return
		}
	}
	s.options.Stats.SourceFailed()
	if noCredit {
		if s.strikes++; s.strikes == 1 {
			s.log.Warn("reconnecting", "error", err)
			return
		}
		s.penaltyEnds = time.Now().Add(min(max(10*lasted, minPenalty), maxPenalty))
	}
	s.failed(c, err)
}

func (s *slot) failed(c *connection, err error) {
	s.trouble = err
	if s.refusedLogins++; !errors.Is(err, work.ErrLogin) {
		s.refusedLogins = 0
	}
	if s.active == nil && !s.steered && !slices.ContainsFunc(s.slots, (*slot).mayYetWork) {
		s.fatal = fmt.Errorf("%s: %w", s.source.Name(), err)
		s.stop()
		return
	}
	s.complain("connection failed; retrying", err)
	if s.failures == 0 {
		return
	}
	delay := backoff.Doubling{First: firstDelay, Most: maxDelay}
	if c.gaveWork && s.backupSound() {
		delay.Most = maxRelapseDelay
	}
	s.retryAt = time.Now().Add(max(backoff.Jitter(delay.After(s.failures)), time.Until(s.retryAt)))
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
	s.log.Log(s.ctx, s.complaints.Level(err.Error(), slog.LevelWarn), message, "error", err)
}
