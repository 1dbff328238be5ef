package node

import (
	"context"

	"btxminer/internal/rules/work"
)

// A Feed hands one connection's jobs to the miner, from one goroutine.
type Feed struct {
	feed work.Feed
	tip  work.Tip
	idle string // the reason given last, until the next job
}

// NewFeed wraps the feed that a source was given.
func NewFeed(feed work.Feed) *Feed { return &Feed{feed: feed} }

// Follow ends the jobs on any other parent, and returns the context of those on this one.
func (f *Feed) Follow(ctx context.Context, parent string) context.Context {
	return f.tip.Follow(ctx, parent)
}

// Status passes on the node's state, if the miner takes it.
func (f *Feed) Status(status work.NodeStatus) {
	if feed, ok := f.feed.(work.NodeFeed); ok {
		feed.Node(status)
	}
}

// Job replaces the job to work on.
func (f *Feed) Job(job *work.Job) {
	f.idle = ""
	f.feed.Job(job)
}

// Idle ends every job and says why, once for each reason however often the
// node is asked.
func (f *Feed) Idle(reason error) {
	f.tip.End()
	if reason.Error() != f.idle {
		f.idle = reason.Error()
		f.feed.Idle(reason)
	}
}
