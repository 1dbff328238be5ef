// Package miner joins sources, the scheduler and the sensors into one running miner.
// It is told what is wanted as a Plan, and applies the difference from what runs.
package miner

import (
	"cmp"
	"context"
	"log/slog"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/failover"
	"btxminer/device"
	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/hardware"
	"btxminer/internal/stats"
	"btxminer/scheduler"
)

// Options are what stays the same for a whole run.
type Options struct {
	Version   string
	Log       *slog.Logger
	Sensors   Sensors
	Overclock Overclocker
}

// Sensors read the cards, and let go of one that has been removed.
type Sensors interface {
	sensors.Reader
	Forget(pci string)
}

// An Overclocker keeps the cards' power, clocks and fans as they are wanted. See overclock.Manager.
type Overclocker interface {
	Set(overclock.Wanted)
	Apply(context.Context, device.Info) error
	Restore(device.Info)
	Observe(info device.Info, reading hardware.Reading, fanToCard bool)
}

// A Miner runs once. Its methods are safe for concurrent use.
type Miner struct {
	options   Options
	stats     *stats.Stats
	scheduler *scheduler.Scheduler
	failover  *failover.Failover

	running context.Context // of the watchers
	stop    context.CancelFunc
	// watchers follow the sensors and the command, each for as long as the plan has it.
	watchers sync.WaitGroup

	mu          sync.Mutex
	plan        Plan
	cards       []*card
	added       int   // to the scheduler, ever
	holds       holds // on the whole rig, which a new card inherits
	stopCommand context.CancelFunc
}

// New returns a miner that has no plan yet.
func New(options Options) *Miner {
	m := &Miner{options: options, stats: stats.New(options.Version), holds: holds{}, stopCommand: func() {}}
	m.running, m.stop = context.WithCancel(context.Background())
	m.scheduler = scheduler.New(scheduler.Options{Stats: m.stats, Log: options.Log, Prepare: m.overclockWhileOpen})
	m.failover = failover.New(failover.Options{Mine: m.scheduler.Mine, Metrics: m.stats.Metrics, Stats: m.stats, Log: options.Log})
	return m
}

// Snapshot returns the present state.
func (m *Miner) Snapshot() stats.Snapshot { return m.stats.Snapshot() }

// Run mines until ctx ends, the settings prove wrong or no device is left.
func (m *Miner) Run(ctx context.Context) error {
	defer context.AfterFunc(ctx, m.stop)()
	// The sources outlive the devices, to take the pending shares.
	connected, disconnect := context.WithCancel(context.WithoutCancel(ctx))
	defer disconnect()

	var sourceErr error
	m.watchers.Go(func() {
		defer m.stop()
		sourceErr = m.failover.Run(connected)
	})
	m.watchers.Go(func() { m.monitor(m.running) })
	deviceErr := m.scheduler.Run(m.running)
	m.locked(m.stop) // so that no plan starts a watcher from here on
	disconnect()
	m.watchers.Wait()
	return cmp.Or(deviceErr, sourceErr)
}

func (m *Miner) locked(do func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	do()
}

// watch runs a watcher until it is stopped, or the miner is.
func (m *Miner) watch(watcher func(context.Context)) (stop context.CancelFunc) {
	ctx, stop := context.WithCancel(m.running)
	m.watchers.Go(func() { watcher(ctx) })
	return stop
}

func (m *Miner) overclockWhileOpen(info device.Info) (undo func(), err error) {
	undo = func() { m.options.Overclock.Restore(info) }
	if err := m.options.Overclock.Apply(m.running, info); err != nil {
		undo()
		return nil, err
	}
	return undo, nil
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
