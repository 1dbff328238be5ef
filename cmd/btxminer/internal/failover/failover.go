// Package failover takes jobs from the first of an ordered list of sources that
// has work. It retries the ones before that for ever, and returns to them.
package failover

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"btxminer/internal/base/logging"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// reminder is how often a failure that stays the same is logged again.
const reminder = 10 * time.Minute

// Options configure a Failover.
type Options struct {
	Sources []work.Source // in order of preference, until SetSources
	// Mine is told each job to work on, and nil when there is none. It must not block.
	Mine func(*work.Job)
	// Metrics returns what the pool at work is told of the rig. Optional.
	Metrics func() work.Metrics
	Stats   *stats.Stats // is only written to
	Log     *slog.Logger
}

// A Failover runs once. Its methods are safe for concurrent use.
type Failover struct {
	options Options
	running sync.WaitGroup

	mu          sync.Mutex      // guards the slots and their connections too
	ctx         context.Context // nil until Run
	stop        context.CancelFunc
	slots       []*slot // in order of preference
	dropped     []*slot // no longer listed, but still connected
	active      *slot   // of the latest job; nil until there has been one
	job         *work.Job
	connections uint64 // so far
	fatal       error
	steered     bool // it has been given a new source while it ran
}

// New returns a Failover that has not connected yet.
func New(options Options) *Failover {
	f := &Failover{options: options}
	f.SetSources(options.Sources)
	return f
}

// Run feeds jobs until ctx ends. It fails only if no source has ever given
// work and all have been refused for their settings, which nobody has changed since.
func (f *Failover) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	f.update(func() { f.ctx, f.stop = ctx, stop })
	<-ctx.Done()
	f.update(func() {}) // no source starts after this
	f.running.Wait()
	return f.fatal
}

// SetSources replaces the list, and does not block. A source that is still in it,
// by ==, keeps its connection and its job. Any other is no longer mined for, and
// is closed once its pending shares have their verdicts.
func (f *Failover) SetSources(sources []work.Source) {
	f.update(func() {
		f.slots, f.dropped = nil, slices.Concat(f.slots, f.dropped)
		for _, source := range sources {
			s := &slot{Failover: f, source: source, log: f.options.Log.With("source", source.Name()), complaints: logging.Limiter{Every: reminder}}
			if i := slices.IndexFunc(f.dropped, func(old *slot) bool { return old.source == source }); i >= 0 {
				s = f.dropped[i]
				f.dropped = slices.Delete(f.dropped, i, i+1)
			} else if f.ctx != nil {
				f.steered = true
			}
			f.slots = append(f.slots, s)
		}
	})
}

// update applies a change, and then brings everything into line with it.
func (f *Failover) update(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if change(); f.ctx == nil || f.ctx.Err() != nil {
		return
	}
	// Sources are needed up to the first that works, or else the first that may.
	last := slices.IndexFunc(f.slots, func(s *slot) bool { return s.latest != nil })
	if last >= 0 {
		f.follow(f.slots[last])
	} else {
		f.idle()
		last = slices.IndexFunc(f.slots, func(s *slot) bool { return s.trouble == nil })
	}
	var node *work.NodeStatus
	for i, s := range f.slots {
		if i <= last || last < 0 {
			s.keep()
		} else {
			s.dismiss()
		}
		node = cmp.Or(node, s.node)
	}
	f.options.Stats.SetNode(node)
	f.dropped = slices.DeleteFunc(f.dropped, func(s *slot) bool { return s.connection == nil })
	for _, s := range f.dropped {
		s.dismiss()
	}
}

func (f *Failover) idle() {
	if f.job != nil {
		f.options.Mine(nil)
	}
	f.job = nil
	reason := "connecting"
	if i := slices.IndexFunc(f.slots, func(s *slot) bool { return s.trouble != nil }); i >= 0 {
		reason = f.slots[i].trouble.Error()
	}
	f.options.Stats.Idle(reason)
}

// follow mines the latest job of a source.
func (f *Failover) follow(s *slot) {
	f.options.Stats.SetBackup(s != f.slots[0])
	if s.latest == f.job {
		return
	}
	f.options.Mine(s.latest)
	f.options.Stats.Job(s.source.Name(), s.latest)
	rule := s.latest.Puzzle.String()
	switch {
	case s != f.active || f.job == nil:
		s.log.Info("mining", "height", s.latest.Height, "rule", rule)
	case rule != f.job.Puzzle.String():
		s.log.Info("the rule has changed", "height", s.latest.Height, "rule", rule)
	default:
		s.log.Debug("new job", "job", s.latest.ID, "height", s.latest.Height)
	}
	f.active, f.job = s, s.latest
}
