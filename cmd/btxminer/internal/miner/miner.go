// Package miner joins sources, the scheduler and the sensors into one running
// miner.
package miner

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/failover"
	"btxminer/device"
	"btxminer/device/sensors"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
	"btxminer/scheduler"
)

// Options configure a Miner.
type Options struct {
	Version string
	Devices []device.Device
	Sources []work.Source // in order of preference
	Log     *slog.Logger  // nil is silent

	// Prepare is the scheduler's: it surrounds each opening of a device. Optional.
	Prepare func(device.Info) (undo func(), err error)
	// Search runs beside the mining, and calls use whenever it has found better
	// devices. Its error ends the run. Optional.
	Search func(ctx context.Context, use func([]device.Device)) error

	Sensors        sensors.Reader // optional
	TempLimit      int            // °C; zero is none
	StatusInterval time.Duration  // zero logs no status
}

// A Miner runs once.
type Miner struct {
	options   Options
	stats     *stats.Stats
	scheduler *scheduler.Scheduler
}

// New returns a miner that has neither connected nor opened a device.
func New(options Options) *Miner {
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	counts := stats.New(options.Version)
	return &Miner{options, counts, scheduler.New(scheduler.Options{
		Devices: options.Devices, Stats: counts, Log: options.Log, Prepare: options.Prepare,
	})}
}

// Snapshot returns the present state.
func (m *Miner) Snapshot() stats.Snapshot { return m.stats.Snapshot() }

// SetPaused stops or resumes the devices. The sources stay connected.
func (m *Miner) SetPaused(paused bool) { m.scheduler.SetPaused(paused) }

// Run mines until ctx ends, the settings prove wrong or no device is left.
func (m *Miner) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	// The sources outlive the devices, to take the pending shares.
	connected, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()

	var helpers sync.WaitGroup
	var sourceErr, searchErr error
	helpers.Go(func() {
		defer stop()
		sourceErr = failover.New(failover.Options{
			Sources: m.options.Sources, Mine: m.scheduler.Mine, Metrics: m.stats.Metrics, Stats: m.stats, Log: m.options.Log,
		}).Run(connected)
	})
	helpers.Go(func() { m.monitor(ctx) })
	helpers.Go(func() {
		if searchErr = m.keepDevices(ctx, &helpers); searchErr != nil {
			stop()
		}
	})

	deviceErr := m.scheduler.Run(ctx)
	stop()
	disconnect()
	helpers.Wait()
	return cmp.Or(deviceErr, sourceErr, searchErr)
}

// keepDevices watches the sensors of each device, and follows the search for better ones.
func (m *Miner) keepDevices(ctx context.Context, helpers *sync.WaitGroup) error {
	var ids []string // by the scheduler's numbers
	watch := func(info device.Info) {
		i := len(ids)
		if ids = append(ids, info.ID()); m.options.Sensors != nil && (info.GPU || info.PCI != "") {
			helpers.Go(func() { m.watchSensors(ctx, i, info) })
		}
	}
	for _, d := range m.options.Devices {
		watch(d.Info())
	}
	if m.options.Search == nil {
		return nil
	}
	return m.options.Search(ctx, func(devices []device.Device) {
		for _, d := range devices {
			if !slices.Contains(ids, d.Info().ID()) {
				m.scheduler.Add(d)
				watch(d.Info())
			}
		}
		for i, id := range ids {
			if !slices.ContainsFunc(devices, func(d device.Device) bool { return d.Info().ID() == id }) {
				m.scheduler.Remove(i)
			}
		}
	})
}

// every calls do at once and then at intervals, until ctx ends.
func every(ctx context.Context, interval time.Duration, do func()) {
	ticks := time.NewTicker(interval)
	defer ticks.Stop()
	for ctx.Err() == nil {
		do()
		select {
		case <-ticks.C:
		case <-ctx.Done():
		}
	}
}
