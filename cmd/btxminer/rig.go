package main

import (
	"context"
	"log/slog"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/device/overclock"
)

// A rig is the devices of a session, tuned as the user wishes.
type rig struct {
	inventory backends.Inventory
	devices   []device.Device    // with which it starts
	tuner     *overclock.Manager // must be closed
	log       *slog.Logger
	running   context.Context
	lists     config.Tuning
}

func newRig(ctx context.Context, hardware *config.Hardware, wishes overclock.Lists, log *slog.Logger) (*rig, error) {
	inventory, err := survey(ctx, hardware, log)
	if err != nil {
		return nil, err
	}
	devices, err := choose(inventory, log)
	if err != nil {
		return nil, err
	}
	devices = inventory.WithUnusable(devices)
	r := &rig{inventory, devices, newOverclocker(log), log, ctx, config.Tuning{Wishes: wishes}}
	if err := r.tune(ctx, devices); err != nil {
		r.tuner.Close()
		return nil, err
	}
	return r, nil
}

func (r *rig) tune(ctx context.Context, devices []device.Device) error {
	wanted, err := dealTo(devices, r.lists)
	if err != nil {
		return err
	}
	return usageIfRefused(r.tuner.Start(ctx, wanted))
}

// prepare tunes a card for as long as one worker has it.
func (r *rig) prepare(info device.Info) (undo func(), err error) {
	undo = func() { r.tuner.Restore(info) }
	if err := r.tuner.Apply(r.running, info); err != nil {
		undo()
		return nil, err
	}
	return undo, nil
}

// search brings in the cards whose driver comes up late.
func (r *rig) search(ctx context.Context, use func([]device.Device)) error {
	known := r.devices
	for devices := range r.inventory.Improvements(ctx, known) {
		for _, d := range devices {
			if !backends.Among(known, d.Info()) {
				introduce(r.log, d.Info())
			}
		}
		if err := r.tune(ctx, devices); err != nil {
			return unlessStopped(ctx, err)
		}
		use(devices)
		known = devices
	}
	return nil
}

// unlessStopped drops an error that a stop has caused.
func unlessStopped(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return nil
	}
	return err
}
