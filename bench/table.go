package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/device/selftest"
	"btxminer/internal/stats"
)

// buildTables times the start of each device's Autolykos table.
func buildTables(ctx context.Context, options Options, devices []device.Device, counts *stats.Stats, w workload) ([]float64, error) {
	rates, failures := make([]float64, len(devices)), make([]error, len(devices))
	var running sync.WaitGroup
	for i, d := range devices {
		counts.Add(d.Info())
		running.Go(func() {
			var err error
			if rates[i], err = buildTable(ctx, options, d, w, i == 0); err != nil {
				failures[i] = fmt.Errorf("%s: %w", d.Info().ID(), err)
			}
		})
	}
	running.Wait()
	return rates, cmp.Or(failures...)
}

func buildTable(ctx context.Context, options Options, d device.Device, w workload, showProgress bool) (float64, error) {
	engine, err := d.Open()
	if err != nil {
		return 0, err
	}
	defer engine.Close()
	if err := selftest.For(ctx, engine, w.puzzle, nil); err != nil {
		return 0, err
	}
	building, stop := context.WithCancel(ctx)
	defer stop()
	var mu sync.Mutex
	var done uint64
	var took time.Duration
	began := time.Now()
	_, err = engine.Load(building, w.puzzle, device.LoadOptions{Progress: func(p device.Progress) {
		mu.Lock()
		defer mu.Unlock()
		if p.Done <= done {
			return
		}
		if done, took = p.Done, time.Since(began); took >= options.Duration {
			stop()
		}
		if showProgress {
			options.Progress(max(float64(took)/float64(max(options.Duration, 1)), float64(p.Done)/float64(p.Total)))
		}
	}})
	switch {
	case ctx.Err() != nil:
		return 0, context.Cause(ctx)
	case err != nil && building.Err() == nil:
		return 0, err
	case done == 0:
		return 0, errors.New("there is no memory for a table")
	}
	return float64(done) / took.Seconds(), nil
}
