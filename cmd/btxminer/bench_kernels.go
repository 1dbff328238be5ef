package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/internal/base/text"
	"btxminer/internal/base/version"
)

// A kernelReport is all that a user's card can tell about the episode's kernels.
type kernelReport struct {
	Release string `json:"release"`
	System  string `json:"system"`
	ID      string `json:"id"`
	Name    string `json:"name"`
	Detail  string `json:"detail"`
	gpus.Timings
	Rate  float64 `json:"rate,omitempty"` // episodes/s, by the sum of the stages
	Error string  `json:"error,omitempty"`
}

// timeKernels takes the cards in turn, and goes on past one that fails.
func (a *app) timeKernels(ctx context.Context, devices []device.Device) (failure error) {
	for _, d := range devices {
		info := d.Info()
		if info.Backend == "cpu" {
			return usagef("--tune: %v", gpus.ErrNoKernels)
		}
		timings, err := a.autotune(ctx, d)
		if errors.Is(err, context.Canceled) {
			return err
		} else if err != nil {
			failure = errReported
		}
		report := kernelReport{
			Release: version.Number(), System: runtime.GOOS + "/" + runtime.GOARCH,
			ID: info.ID(), Name: info.Name, Detail: info.Detail, Timings: timings, Error: reason(err),
		}
		if len(timings.Stages) > 0 && err == nil {
			report.Rate = 1000 / report.episodeTime()
		}
		if err := a.result(report, report.String()); err != nil {
			return err
		}
	}
	return failure
}

func (a *app) autotune(ctx context.Context, d device.Device) (gpus.Timings, error) {
	engine, err := d.Open()
	if err != nil {
		return gpus.Timings{}, err
	}
	defer engine.Close()
	draw, erase := a.progressBar(d.Info().ID())
	defer erase()
	return gpus.Autotune(ctx, engine, device.LoadOptions{Progress: func(p device.Progress) { draw(float64(p.Done) / float64(p.Total)) }})
}

func (r kernelReport) episodeTime() (ms float64) {
	for _, stage := range r.Stages {
		ms += stage.Time
	}
	return ms
}

func (r kernelReport) String() string {
	var out strings.Builder
	fmt.Fprintf(&out, "%s %s (%s; %d units, %d KiB of cache), btxminer %s on %s\n",
		r.ID, text.Printable(r.Name), text.Printable(r.Detail), r.Units, r.CacheBytes>>10, r.Release, r.System)
	if len(r.Kernels) > 0 {
		fmt.Fprintf(&out, "  %-12s %9s %9s %9s  (ms in an episode, with what each prepares for the next)\n", "kernel", "up", "down", "attention")
	}
	for _, kernel := range r.Kernels {
		if kernel.Error != "" {
			fmt.Fprintf(&out, "  %-12s %s\n", kernel.Kernel, text.Printable(kernel.Error))
		} else {
			fmt.Fprintf(&out, "  %-12s %9.1f %9.1f %9.1f\n", kernel.Kernel, kernel.Up, kernel.Down, kernel.Attention)
		}
	}
	if r.Error != "" {
		return out.String() + "  FAILED: " + r.Error
	}
	fmt.Fprintf(&out, "  with --kernel %s", r.Kernel)
	for _, stage := range r.Stages {
		fmt.Fprintf(&out, "\n  %-12s %9.1f ms %5.1f%%", stage.Name, stage.Time, 100*stage.Share)
	}
	if r.Rate > 0 {
		fmt.Fprintf(&out, "\n  %-12s %9.1f ms, or %s", "episode", r.episodeTime(), text.Rate(&r.Rate, "episodes/s"))
	}
	return out.String()
}
