package main

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/isolate"
	"btxminer/device/overclock"
	"btxminer/internal/base/backoff"
)

// A benchRig is the chosen devices with their clocks and limits set, and their sensors watched.
type benchRig struct {
	devices   []device.Device
	wanted    overclock.Wanted
	overclock *overclock.Manager

	mu    sync.Mutex
	draws map[device.Info]float64
}

// onBenchRig runs a measurement, and restores the cards however it ends.
func (a *app) onBenchRig(ctx context.Context, hardware *config.Hardware, lists config.Tuning, inProcess bool, measure func(*benchRig) error) error {
	options, err := backendOptions(hardware, a.log.Logger)
	if err != nil {
		return err
	}
	options.InProcess = inProcess
	inventory, err := backends.Survey(ctx, options)
	if err != nil {
		return err
	}
	rig := &benchRig{wanted: overclock.Wanted{}, draws: map[device.Info]float64{}}
	if rig.devices, err = inventory.Select(); err != nil {
		return err
	}
	limits, err := rig.deal(inventory, hardware, lists)
	if err != nil {
		return err
	}
	var restore func()
	rig.overclock, restore = newOverclocker(a.log.Logger)
	defer restore()
	if err := rig.overclock.Start(ctx, rig.wanted); err != nil {
		return usageIfRefused(err)
	}
	for _, d := range rig.devices {
		backends.Introduce(a.log.Logger, d.Info())
		if err := rig.overclock.Apply(ctx, d.Info()); err != nil { // an unset card would spoil the figures
			return fmt.Errorf("%s: %w", d.Info().ID(), err)
		}
	}
	sensors := isolate.Sensors(a.log.Logger)
	defer sensors.Close()
	watching, stop := context.WithCancel(ctx)
	var watchers sync.WaitGroup
	defer watchers.Wait()
	defer stop()
	for info, limit := range limits {
		watchers.Go(func() { rig.watch(watching, sensors, info, limit) })
	}
	return measure(rig)
}

// deal gives each GPU its settings, and returns their temperature limits. A card that is disabled keeps its place in the lists.
func (r *benchRig) deal(inventory backends.Inventory, hardware *config.Hardware, lists config.Tuning) (map[device.Info]int, error) {
	places, _ := inventory.Choosing(hardware.Devices, func(device.Info) bool { return true }, slog.New(slog.DiscardHandler)).Select()
	places = slices.DeleteFunc(places, func(d device.Device) bool { return !d.Info().GPU })
	dealt, err := lists.Deal(len(places))
	if err != nil {
		return nil, usageError{err}
	}
	limits := map[device.Info]int{}
	for _, found := range inventory.Devices {
		info := found.Info()
		if i := slices.IndexFunc(places, func(d device.Device) bool { return d.Info() == info }); i >= 0 && backends.Among(r.devices, info) {
			own := hardware.Cards.Over(config.Card{Intensity: hardware.Intensity, TempLimit: config.DefaultTempLimit, Overclock: dealt[i]}, info)
			found.Intensity.Set(own.Intensity)
			r.wanted[info], limits[info] = own.Overclock, cmp.Or(own.TempLimit, config.DefaultTempLimit)
		}
	}
	return limits, nil
}

// watch notes a card's draw, and hands it its fan while it is too hot.
func (r *benchRig) watch(ctx context.Context, sensors *isolate.SensorReader, info device.Info, limit int) {
	for ctx.Err() == nil {
		deadline, cancel := context.WithTimeout(ctx, 10*time.Second)
		reading, _ := sensors.Read(deadline, info.PCI) // a figure that is lacking is unknown
		cancel()
		r.overclock.Observe(info, reading, reading.Temperature.Value >= float64(limit))
		r.mu.Lock()
		r.draws[info] = reading.Power.Value
		r.mu.Unlock()
		backoff.Sleep(ctx, time.Second/2)
	}
}

func (r *benchRig) watts(info device.Info) float64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.draws[info]
}
