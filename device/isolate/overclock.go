package isolate

import (
	"context"
	"log/slog"

	"btxminer/device/overclock"
)

// Overclocking is overclock.InProcess with a worker for each card. One whose call
// hangs is killed, so that a change cannot land after it has been given up.
func Overclocking(log *slog.Logger) *OverclockDriver {
	return &OverclockDriver{cardWorkers{log: log, idle: map[string]*link{}}}
}

// An OverclockDriver is an overclock.Driver that must be closed.
type OverclockDriver struct{ cardWorkers }

func (d *OverclockDriver) Do(ctx context.Context, q overclock.Request) (overclock.Reply, error) {
	r, err := d.call(ctx, q.Card.PCI, request{Op: opOverclock, Overclock: q})
	return r.Overclock, err
}
