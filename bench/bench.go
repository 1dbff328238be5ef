// Package bench measures devices through the same scheduler and kernels that mine.
package bench

import (
	"context"
	"log/slog"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/stats"
)

// tablePart is how much of an Autolykos table is built to time it, in bytes.
const tablePart = 1 << 30

// ErrWrong marks a result that differs from the reference or a known answer.
var ErrWrong = selftest.ErrWrong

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
	// Settle is how long the devices work before Duration begins. If it is set, they then find
	// about ten hits a second, which are rechecked. A wrong one ends the run with ErrWrong.
	Settle time.Duration
	// Watts, if set, returns a device's latest draw, or zero.
	Watts func(device.Info) float64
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
	// These are zero if the card does not tell its draw.
	Watts         float64 `json:"watts,omitempty"`
	TriesPerJoule float64 `json:"tries_per_joule,omitempty"`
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
	draws := watchDraws(options, devices, counts)
	rates, err := measure(ctx, options, devices, counts, w)
	watts := draws()
	if err != nil {
		return Result{}, err
	}
	result := Result{Workload: options.Workload, Backend: devices[0].Info().Backend, Unit: w.unit, Note: w.note}
	for i, d := range counts.Snapshot().Devices {
		result.Rate += rates[i] * w.scale
		own := DeviceRate{ID: d.ID, Name: d.Name, Detail: devices[i].Info().Detail, Rate: rates[i] * w.scale, Kernel: d.Kernel, Watts: watts[i]}
		if own.Watts > 0 {
			own.TriesPerJoule = own.Rate / own.Watts
		}
		result.Devices = append(result.Devices, own)
	}
	return result, nil
}
