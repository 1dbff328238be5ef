package scheduler

import (
	"context"
	"slices"

	"btxminer/device"
	"btxminer/internal/stats"
)

// Add puts one more device to work. Its number follows those of all before it.
func (s *Scheduler) Add(d device.Device) {
	s.enlist(d, s.options.Stats.Add(d.Info()))
	nudge(s.joined)
}

// Remove closes the ith device for good. The others keep their numbers.
func (s *Scheduler) Remove(i int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	w := s.supervisors[i]
	if w.retired = true; w.retire != nil {
		w.retire()
	}
	w.meter.Retire()
	s.budgetRechecks()
}

func (s *Scheduler) enlist(d device.Device, meter *stats.Meter) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.supervisors = append(s.supervisors, &supervisor{
		scheduler: s, device: d, meter: meter,
		log:  s.options.Log.With("device", d.Info().ID()),
		wake: make(chan struct{}, 1),
	})
	s.budgetRechecks()
}

func (s *Scheduler) budgetRechecks() {
	cores := besideGPUs
	if slices.ContainsFunc(s.supervisors, func(w *supervisor) bool { return !w.retired && !w.device.Info().GPU }) {
		cores = besideCPU
	}
	s.shares.checker.budget.setRate(cores)
}

// startSupervisors starts those that are new, and returns how many they are.
func (s *Scheduler) startSupervisors(ctx context.Context, ended chan<- error) (started int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, w := range s.supervisors {
		if w.retire == nil && !w.retired {
			serving, retire := context.WithCancel(ctx)
			w.retire = retire
			go func() { ended <- w.supervise(serving) }()
			started++
		}
	}
	return started
}

// carryOnWithout counts a device as lost, and reports whether any other is not.
func (s *Scheduler) carryOnWithout(lost *supervisor) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	lost.lost = true
	return slices.ContainsFunc(s.supervisors, func(w *supervisor) bool { return !w.lost && !w.retired })
}
