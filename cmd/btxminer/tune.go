package main

import (
	"context"
	"fmt"
	"log/slog"

	"btxminer/config"
	"btxminer/device"
	"btxminer/device/overclock"
)

// tuneFor tunes the devices for a measurement, which an untuned one would spoil.
func tuneFor(ctx context.Context, settings config.Tuning, devices []device.Device, log *slog.Logger) (restore func(), err error) {
	var chosen []device.Info
	for _, d := range devices {
		chosen = append(chosen, d.Info())
	}
	tuner := overclock.New(settings.Wishes, log)
	if err := tuner.Start(ctx, chosen); err != nil {
		return nil, usageError{err}
	}
	for _, info := range chosen {
		if err := tuner.Apply(ctx, info); err != nil {
			tuner.Close()
			return nil, fmt.Errorf("%s: %w", info.ID(), err)
		}
	}
	return tuner.Close, nil
}
