package scheduler

import (
	"slices"

	"btxminer/internal/hardware"
)

// SetHold puts a hold on the ith device, or lifts it. A device mines while it has
// none. A hold interrupts whatever the device computes, and keeps its engine open.
func (s *Scheduler) SetHold(i int, hold hardware.Hold, on bool) {
	s.change(func() { s.supervisors[i].setHold(hold, on) })
}

// SetPaused puts the user's hold on every device, those added later too, or lifts it.
func (s *Scheduler) SetPaused(paused bool) {
	s.change(func() {
		s.paused = paused
		for _, d := range s.supervisors {
			d.setHold(hardware.HoldUser, paused)
		}
	})
}

// SetHot is SetHold for heat.
func (s *Scheduler) SetHot(i int, hot bool) { s.SetHold(i, hardware.HoldHeat, hot) }

func (d *supervisor) setHold(hold hardware.Hold, on bool) {
	if d.removed || slices.Contains(d.holds, hold) == on {
		return
	}
	message := "paused"
	if on {
		d.holds = append(d.holds, hold)
	} else if d.holds = slices.DeleteFunc(d.holds, func(h hardware.Hold) bool { return h == hold }); len(d.holds) == 0 {
		message = "resumed"
	} else {
		message, hold = "still paused", d.holds[0]
	}
	d.meter.SetHolds(d.holds)
	d.log.Info(message, "hold", string(hold))
}
