package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"

	"btxminer/config"
	"btxminer/device"
	"btxminer/device/overclock"
)

// newOverclocker returns a manager of the cards' settings, which must be closed.
func newOverclocker(log *slog.Logger) *overclock.Manager { return overclock.New(log) }

// usageIfRefused blames the user for settings that no card can take.
func usageIfRefused(err error) error {
	if errors.Is(err, overclock.ErrRefused) {
		return usageError{err}
	}
	return err
}

// dealTo gives each GPU its place in the lists.
func dealTo(devices []device.Device, lists config.Tuning) (overclock.Wanted, error) {
	gpus := slices.DeleteFunc(slices.Clone(devices), func(d device.Device) bool { return !d.Info().GPU })
	dealt, err := lists.Deal(len(gpus))
	if err != nil {
		return nil, usageError{err}
	}
	wanted := overclock.Wanted{}
	for i, d := range gpus {
		wanted[d.Info()] = dealt[i]
	}
	return wanted, nil
}

// tuneFor tunes the devices for a measurement, which an untuned one would spoil.
func tuneFor(ctx context.Context, settings config.Tuning, devices []device.Device, log *slog.Logger) (restore func(), err error) {
	wanted, err := dealTo(devices, settings)
	if err != nil {
		return nil, err
	}
	manager := newOverclocker(log)
	if err := manager.Start(ctx, wanted); err != nil {
		return nil, usageIfRefused(err)
	}
	for info := range wanted {
		if err := manager.Apply(ctx, info); err != nil {
			manager.Close()
			return nil, fmt.Errorf("%s: %w", info.ID(), err)
		}
	}
	return manager.Close, nil
}
