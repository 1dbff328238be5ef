// Package scheduler keeps devices busy on the current job. It owns the nonce
// space, runs the gate of two-stage puzzles, rechecks and submits
// hits, and restarts or leaves out devices that hang or compute wrongly.
package scheduler

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// Options configure a Scheduler. Only Devices is required.
type Options struct {
	Devices []device.Device
	Stats   *stats.Stats // gets a meter for each device
	Log     *slog.Logger
	// Prove checks an engine before it mines puzzles like the given one. The
	// default runs the known answers.
	Prove func(ctx context.Context, engine device.Engine, puzzle pow.Puzzle, progress func(device.Progress)) error
	// Prepare, if set, runs each time before a device is opened, and what it
	// returns once the device has been closed or given up on. Neither may hang.
	Prepare func(device.Info) (undo func(), err error)
	// Brief forbids building tables.
	Brief bool
	// Strict ends Run at a device's first failure, and at a job that it cannot
	// take. It suits runs that someone is waiting for.
	Strict bool
}

// A Scheduler runs once. Its methods are safe for concurrent use and, but for
// Run, do not block.
type Scheduler struct {
	options   Options
	submitter *submitter
	added     chan struct{} // there is a device that Run has not started

	mu          sync.Mutex
	supervisors []*supervisor // by the devices' numbers
	searched    leaseHistory
	job         *sharedJob // nil while there is none
	paused      bool
	closing     bool // devices leave once they have finished what they hold
}

// A sharedJob is a job and how far the devices have searched it.
type sharedJob struct {
	*work.Job
	cursor *cursor // made with the first lease, so that a flood of jobs costs nothing
}

// New returns a scheduler with no job.
func New(options Options) *Scheduler {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	if options.Stats == nil {
		options.Stats = stats.New("")
	}
	if options.Prove == nil {
		options.Prove = selftest.For
	}
	s := &Scheduler{options: options, submitter: newSubmitter(), added: make(chan struct{}, 1)}
	for _, d := range options.Devices {
		s.Add(d)
	}
	return s
}

// Run mines until ctx ends or every device keeps failing. It gives the pending
// shares about a second to reach their sources before it returns.
func (s *Scheduler) Run(ctx context.Context) (first error) {
	defer s.submitter.close(time.Second)
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	context.AfterFunc(ctx, func() { nudge(s.added) })
	ended := make(chan error)
	for running := 0; ; {
		// With every device removed, only a strict run does not wait for another.
		if running += s.startAdded(ctx, ended); running == 0 && (ctx.Err() != nil || s.options.Strict) {
			return first
		}
		select {
		case <-s.added:
		case err := <-ended:
			if running--; err != nil {
				first = cmp.Or(first, err)
				stop()
			}
		}
	}
}

// Mine replaces the job, and nil idles the devices. Work on the old job stops
// at once if its Live has ended. Otherwise each device finishes the batch or
// episode that it holds, and submits its hits under the old job.
func (s *Scheduler) Mine(job *work.Job) {
	s.change(func() {
		if s.job = nil; job != nil {
			s.job = &sharedJob{Job: job}
		}
	})
}

// change applies an update, and interrupts the devices whose assignments it outdates.
func (s *Scheduler) change(update func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update()
	for _, d := range s.supervisors {
		switch {
		case d.assignment == nil:
		case len(d.holds) > 0:
			d.assignment.abort()
		case d.assignment.sharedJob != s.job || d.suspect:
			d.assignment.windDown()
		}
		nudge(d.wake)
	}
}

func nudge(sleeper chan<- struct{}) {
	select {
	case sleeper <- struct{}{}:
	default:
	}
}

// lease takes up to count nonces of a job that no device has had. The span is
// empty once there are none left.
func (s *Scheduler) lease(a *assignment, count uint64) pow.Span {
	s.mu.Lock()
	defer s.mu.Unlock()
	if a.cursor == nil {
		a.cursor = &cursor{taken: s.searched.of(a.Puzzle), nonces: a.Nonces, next: a.Nonces.Start}
	}
	span := a.cursor.lease(count)
	if span.Count == 0 {
		a.exhausted = true
	}
	return span
}
