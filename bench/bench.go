// Package bench measures devices through the same scheduler and kernels that mine.
package bench

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
	"btxminer/scheduler"
)

// tablePart is how much of an Autolykos table is built to time it, in bytes.
const tablePart = 1 << 30

// Options configure one measurement.
type Options struct {
	Workload string
	// Devices returns the devices to measure, with a cap on the Autolykos table
	// in bytes. Zero leaves that to the user's settings.
	Devices func(tableCap int64) ([]device.Device, error)
	// Duration counts from when every device has passed its self-test and is
	// working. An episode is always finished, however long it takes.
	Duration time.Duration
	Full     bool                   // run whole mainnet episodes
	Progress func(fraction float64) // optional
	Log      *slog.Logger           // optional
}

// A Result is the joint rate of the devices.
type Result struct {
	Workload string       `json:"workload"`
	Backend  string       `json:"backend"`
	Rate     float64      `json:"rate"`
	Unit     string       `json:"unit"`
	Note     string       `json:"note,omitempty"`
	Devices  []DeviceRate `json:"devices"`
}

// A DeviceRate is one device's part of a Result.
type DeviceRate struct {
	ID     string  `json:"id"`
	Name   string  `json:"name"`
	Detail string  `json:"detail"`
	Rate   float64 `json:"rate"`
	Kernel string  `json:"kernel,omitempty"` // where the device has a choice
}

// Run measures a workload on all the devices at once.
func Run(ctx context.Context, options Options) (Result, error) {
	w, err := workloadFor(options.Workload, options.Full)
	if err != nil {
		return Result{}, err
	}
	if options.Progress == nil {
		options.Progress = func(float64) {}
	}
	measure, tableCap := mine, int64(0)
	if options.Workload == ergoTable {
		measure, tableCap = buildTables, tablePart
	}
	devices, err := options.Devices(tableCap)
	if err != nil {
		return Result{}, err
	}
	counts := stats.New("")
	rates, err := measure(ctx, options, devices, counts, w)
	if err != nil {
		return Result{}, err
	}
	result := Result{Workload: options.Workload, Backend: devices[0].Info().Backend, Unit: w.unit, Note: w.note}
	for i, d := range counts.Snapshot().Devices {
		result.Rate += rates[i] * w.scale
		result.Devices = append(result.Devices, DeviceRate{d.ID, d.Name, devices[i].Info().Detail, rates[i] * w.scale, d.Kernel})
	}
	return result, nil
}

// mine gives the scheduler a job whose target no digest will meet.
func mine(ctx context.Context, options Options, devices []device.Device, counts *stats.Stats, w workload) ([]float64, error) {
	s := scheduler.New(scheduler.Options{Devices: devices, Stats: counts, Log: options.Log, Strict: true})
	running, stop := context.WithCancel(ctx)
	defer stop()
	s.Mine(&work.Job{Puzzle: w.puzzle, Nonces: work.AllNonces(0), Live: running})
	ended := make(chan error, 1)
	go func() { ended <- s.Run(running) }()

	count := func(d stats.Device) uint64 { return max(d.Tried, d.Scanned) } // a workload has only one
	ticks := time.NewTicker(50 * time.Millisecond)
	defer ticks.Stop()
	for began := time.Now(); ; {
		select {
		case err := <-ended:
			if err == nil {
				err = context.Cause(ctx)
			}
			return nil, err
		case <-ticks.C:
		}
		now := counts.Snapshot().Devices
		if slices.ContainsFunc(now, func(d stats.Device) bool { return d.State != stats.Mining }) {
			began = time.Now()
		}
		fraction := min(float64(time.Since(began))/float64(max(options.Duration, 1)), 1)
		var rates []float64
		for _, d := range now {
			if count(d) > 0 {
				rates = append(rates, float64(count(d))/d.Elapsed.Seconds())
			} else if d.Task != nil {
				fraction = d.Task.Fraction
			}
		}
		if options.Progress(fraction); len(rates) == len(devices) && time.Since(began) >= options.Duration {
			stop()
			return rates, <-ended
		}
	}
}
