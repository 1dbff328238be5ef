// Package scheduler keeps devices busy on the current job. It owns the nonce
// space, runs the gate and the ring of two-stage puzzles, rechecks and submits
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
	options Options
	shares  *shares
	joined  chan struct{} // there is a supervisor that Run has not started

	mu          sync.Mutex
	supervisors []*supervisor
	searched    leaseHistory
	current     *sharedJob // nil while there is no job
	paused      bool
	closing     bool // devices leave once they have finished what they hold
}

// A sharedJob is a job and the state of its search.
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
	s := &Scheduler{options: options, shares: newShares(), joined: make(chan struct{}, 1)}
	for _, d := range options.Devices {
		s.enlist(d, options.Stats.Add(d.Info()))
	}
	return s
}

// Run mines until ctx ends or every device keeps failing. It gives the pending
// shares about a second to reach their sources before it returns.
func (s *Scheduler) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	flush := s.shares.start()
	ended := make(chan error)
	var first error
	for running := s.startSupervisors(ctx, ended); running > 0; running += s.startSupervisors(ctx, ended) {
		select {
		case <-s.joined:
		case err := <-ended:
			if running--; err != nil {
				first = cmp.Or(first, err)
				stop()
			}
		}
	}
	flush(time.Second)
	return first
}

// Mine replaces the job, and nil idles the devices. Work on the old job stops
// at once if its Live has ended. Otherwise each device finishes the batch or
// episode that it holds, and submits its hits under the old job.
func (s *Scheduler) Mine(job *work.Job) {
	s.change(func() {
		if s.current = nil; job != nil {
			s.current = &sharedJob{Job: job}
		}
	})
}

// SetPaused stops or resumes every device.
func (s *Scheduler) SetPaused(paused bool) {
	s.options.Stats.SetPaused(paused)
	s.change(func() { s.paused = paused })
}

// SetHot stops or resumes the ith device.
func (s *Scheduler) SetHot(i int, hot bool) { s.change(func() { s.supervisors[i].hot = hot }) }

// change applies an update, and interrupts the supervisors whose orders it outdates.
func (s *Scheduler) change(update func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	update()
	for _, w := range s.supervisors {
		switch {
		case w.assignment == nil:
		case s.paused || w.hot:
			w.assignment.abort()
		case w.assignment.sharedJob != s.current || w.suspect:
			w.assignment.windDown()
		}
		nudge(w.wake)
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
func (s *Scheduler) lease(sh *assignment, count uint64) pow.Span {
	s.mu.Lock()
	defer s.mu.Unlock()
	if sh.cursor == nil {
		sh.cursor = &cursor{taken: s.searched.of(sh.Puzzle), nonces: sh.Nonces, next: sh.Nonces.Start}
	}
	span := sh.cursor.lease(count)
	if span.Count == 0 {
		sh.exhausted = true
	}
	return span
}
