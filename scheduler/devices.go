package scheduler

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

// A supervisor is the scheduler's side of one device, across its restarts.
type supervisor struct {
	scheduler   *Scheduler
	device      device.Device
	meter       *stats.Meter
	log         *slog.Logger
	history     errorHistory
	wake        chan struct{}
	ended       chan struct{}   // it is supervised no more
	engineGone  <-chan struct{} // of the last engine under its ID; nil if there was none
	predecessor *supervisor     // the removed device whose ID it has, if any

	// Guarded by the scheduler's mutex.
	assignment *assignment
	holds      []hardware.Hold
	stop       context.CancelFunc // nil until it is started
	suspect    bool               // it must pass the self-test again
	removed    bool
	lost       bool // its restarts have failed, and it has not mined since
}

func (d *supervisor) String() string {
	return fmt.Sprintf("%s (%s)", d.device.Info().ID(), d.device.Info().Name)
}

// Add puts one more device to work. Its number follows those of all before it.
// With the ID of a removed device it carries on that one's counts, and is opened
// once that one has been closed.
func (s *Scheduler) Add(added device.Device) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := &supervisor{
		scheduler: s, device: added, meter: s.options.Stats.Add(added.Info()),
		log:  s.options.Log.With("device", added.Info().ID()),
		wake: make(chan struct{}, 1), ended: make(chan struct{}),
	}
	for _, earlier := range s.supervisors {
		if earlier.meter == d.meter {
			d.predecessor = earlier
		}
	}
	d.setHold(hardware.HoldUser, s.paused)
	s.supervisors = append(s.supervisors, d)
	s.budgetRechecks()
	nudge(s.added)
}

// Remove closes the ith device for good. Its pending shares still leave, and the
// other devices keep their numbers.
func (s *Scheduler) Remove(i int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	d := s.supervisors[i]
	if d.removed {
		return
	}
	if d.removed = true; d.stop != nil {
		d.stop()
	}
	d.meter.Retire()
	s.budgetRechecks()
}

func (s *Scheduler) budgetRechecks() {
	s.submitter.checker.setBudget(slices.ContainsFunc(s.supervisors, func(d *supervisor) bool { return !d.removed && !d.device.Info().GPU }))
}

// startAdded starts the devices that are new, and returns how many they are.
func (s *Scheduler) startAdded(ctx context.Context, ended chan<- error) (started int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, d := range s.supervisors {
		if d.stop != nil {
			continue
		}
		untilRemoved, stop := context.WithCancel(ctx)
		if d.stop = stop; d.removed {
			stop()
		}
		go func() {
			defer close(d.ended)
			d.awaitPredecessor(untilRemoved)
			ended <- d.supervise(untilRemoved)
		}()
		started++
	}
	return started
}

// awaitPredecessor waits until the removed device is closed, or is taken to have hung.
func (d *supervisor) awaitPredecessor(ctx context.Context) {
	if d.predecessor == nil {
		return
	}
	<-d.predecessor.ended
	if d.engineGone = d.predecessor.engineGone; d.engineGone != nil {
		select {
		case <-d.engineGone:
		case <-time.After(miningPatience):
		case <-ctx.Done():
		}
	}
}

// carryOnWithout counts a device as lost, and reports whether any other is not.
func (s *Scheduler) carryOnWithout(lost *supervisor) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	lost.lost = true
	return slices.ContainsFunc(s.supervisors, func(d *supervisor) bool { return !d.lost && !d.removed })
}
