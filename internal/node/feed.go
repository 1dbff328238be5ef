package node

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"btxminer/internal/rules/work"
)

// FeedOptions say how a node is watched while it is mined on.
type FeedOptions struct {
	Log *slog.Logger
	// RequireHealthy takes no work from a node in grave trouble, so that another
	// source can take over. Otherwise that is a warning.
	RequireHealthy bool
	// Heartbeat is the time between looks at the node's health; zero is 10 s.
	// The other waits are parts of it.
	Heartbeat time.Duration
}

// A Feed hands the jobs and the health of one Run to the miner, from one goroutine.
type Feed struct {
	FeedOptions
	feed work.Feed
	ctx  context.Context
	end  context.CancelFunc

	tip     work.Tip
	mining  bool
	idle    string    // the reason given last, until the next job
	failing time.Time // since when calls for work have failed
	status  *work.NodeStatus

	probes      sync.WaitGroup
	firstTries  []chan struct{} // closed by the probes that nobody has waited for
	whenWorking []func()        // log what the probes lack
}

// OpenFeed wraps the feed that a source was given, until Close.
func OpenFeed(ctx context.Context, feed work.Feed, options FeedOptions) *Feed {
	options.Heartbeat = cmp.Or(options.Heartbeat, 10*time.Second)
	f := &Feed{FeedOptions: options, feed: feed}
	f.ctx, f.end = context.WithCancel(ctx)
	return f
}

// Close ends the jobs and the probes.
func (f *Feed) Close() {
	f.end()
	f.probes.Wait()
}

// Follow ends the jobs on any other parent, and returns the context of those on this one.
func (f *Feed) Follow(parent string) context.Context { return f.tip.Follow(f.ctx, parent) }

// Job replaces the job to work on.
func (f *Feed) Job(job *work.Job) {
	f.mining, f.idle = true, ""
	f.feed.Job(job)
}

// Idle ends every job and says why, once for each reason however often the
// node is asked.
func (f *Feed) Idle(reason error) {
	f.tip.End()
	if f.mining = false; reason.Error() != f.idle {
		f.idle = reason.Error()
		f.feed.Idle(reason)
	}
}

// Tolerate takes the result of each call for work, and returns a failure only
// once there is no job to lose or failures have lasted a quarter of a heartbeat.
func (f *Feed) Tolerate(err error) error {
	if err == nil {
		f.failing = time.Time{}
		return nil
	}
	if f.failing.IsZero() {
		f.failing = time.Now()
	} else if time.Since(f.failing) > f.Heartbeat/4 {
		return err
	}
	if !f.mining {
		return err
	}
	f.Log.Debug("a call for work has failed; keeping the job", "error", err)
	return nil
}
