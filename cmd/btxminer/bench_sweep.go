package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"btxminer/bench"
	"btxminer/cmd/btxminer/internal/sweep"
	"btxminer/device"
	"btxminer/device/overclock"
)

// sweep takes all the GPUs through the steps at once. After a stop it reports what it has.
func (a *app) sweep(ctx context.Context, rig *benchRig, steps sweep.Steps, options bench.Options) error {
	gpus := slices.DeleteFunc(slices.Clone(rig.devices), func(d device.Device) bool { return !d.Info().GPU })
	if len(gpus) == 0 {
		return usagef("--sweep needs a GPU")
	}
	var mu sync.Mutex
	wanted := maps.Clone(rig.wanted)
	set := func(info device.Info, settings overclock.Settings) {
		mu.Lock()
		defer mu.Unlock()
		wanted[info] = settings
		rig.overclock.Set(wanted)
	}
	options.Log, options.Full, options.Settle = a.log.Logger, true, max(options.Duration/2, 1)
	cards := make([]sweep.Card, len(gpus))
	var running sync.WaitGroup
	for i, d := range gpus {
		info, options := d.Info(), options
		options.Devices = func(int64) ([]device.Device, error) { return []device.Device{d}, nil }
		running.Go(func() {
			defer rig.overclock.Restore(info)
			cards[i] = sweep.Run(ctx, info, rig.wanted[info], steps, func(settings overclock.Settings) (bench.Result, error) {
				set(info, settings)
				if err := rig.overclock.Apply(ctx, info); err != nil {
					return bench.Result{}, fmt.Errorf("%w: %w", sweep.ErrNotSet, err)
				} else if err := rig.overclock.Check(ctx, overclock.Wanted{info: steps.Alone(settings)}); err != nil {
					return bench.Result{}, fmt.Errorf("%w: %w", sweep.ErrNotSet, err)
				}
				return bench.Run(ctx, options)
			})
		})
	}
	running.Wait()
	rig.overclock.Close()
	report := sweep.NewReport(options.Workload, steps, cards)
	err := a.result(report, report.String())
	if ctx.Err() == nil && slices.ContainsFunc(cards, func(c sweep.Card) bool { return c.Fastest == nil }) {
		err = cmp.Or(err, errors.New("a card has no sound value"))
	}
	return err
}
