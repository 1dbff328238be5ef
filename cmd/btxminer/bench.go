package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"btxminer/bench"
	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/config"
	"btxminer/device"
	"btxminer/internal/base/text"
)

func (a *app) benchCommand() *cobra.Command {
	var hardware config.Hardware
	var settings config.Tuning
	var name string
	var race bool
	options := bench.Options{Duration: 5 * time.Second}
	command := &cobra.Command{
		Use:   "bench",
		Short: "Measure the devices",
		Long: `Measures the devices through the scheduler and kernels that mine. Each passes
its known answers first.

  btx-gate           the sigma gate, v3 seeds
  btx-product        the product digest at n = 512, v3 seeds
  btx-transcript     the transcript digest at n = 512, fixed seeds
  btx-rc             mainnet's episode: a sixty-fourth of one, scaled, or --full
  kheavyhash         Kaspa
  autolykos2         Ergo, with whatever table the device would mine with
  autolykos2-table   building a part of Ergo's table
  btx, all           the first four; every one

--tune times every episode kernel on each GPU instead, keeps the fastest, and
shows where an episode's time goes.`,
		Example: "  btxminer bench -a btx-product -t 1 --json\n  btxminer bench --tune",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			names := slices.DeleteFunc(bench.Workloads(), func(w string) bool {
				return name != "all" && w != name && (name != "btx" || !strings.HasPrefix(w, "btx-"))
			})
			measure := func(ctx context.Context, devices []device.Device) error {
				return a.bench(ctx, devices, names, &hardware, options)
			}
			if race {
				measure = a.race
			}
			if err := a.onTunedDevices(command.Context(), &hardware, settings, race, measure); !errors.Is(err, context.Canceled) {
				return err
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.VarP(config.Choice(&name, slices.Concat([]string{"all", "btx"}, bench.Workloads())...), "algo", "a", "the `workload`")
	flags.Var(config.Duration(&options.Duration), "duration", "least `time` spent on each workload")
	flags.BoolVar(&options.Full, "full", false, "run whole mainnet episodes for btx-rc")
	flags.BoolVar(&race, "tune", false, "time every episode kernel on each GPU, and keep the fastest")
	hardware.Declare(flags)
	settings.Declare(flags)
	return command
}

// onTunedDevices runs a measurement on the chosen devices, with their clocks and limits set.
func (a *app) onTunedDevices(ctx context.Context, hardware *config.Hardware, settings config.Tuning, inProcess bool,
	measure func(context.Context, []device.Device) error,
) error {
	options, err := backendOptions(hardware, a.log.Logger)
	if err != nil {
		return err
	}
	options.InProcess = inProcess
	inventory, err := backends.Survey(ctx, options)
	if err != nil {
		return err
	}
	devices, err := choose(inventory, a.log.Logger)
	if err != nil {
		return err
	}
	restore, err := tuneFor(ctx, settings, devices, a.log.Logger)
	if err != nil {
		return err
	}
	defer restore()
	return measure(ctx, devices)
}

func (a *app) bench(ctx context.Context, usual []device.Device, names []string, hardware *config.Hardware, options bench.Options) error {
	options.Log = a.log.Logger
	options.Devices = func(tableCap int64) ([]device.Device, error) {
		if tableCap == 0 || hardware.TableMemory > 0 {
			return usual, nil
		}
		capped := *hardware
		capped.TableMemory = tableCap
		return selectDevices(&capped, slog.New(slog.DiscardHandler))
	}
	for _, options.Workload = range names {
		var erase func()
		options.Progress, erase = a.progressBar(options.Workload)
		result, err := bench.Run(ctx, options)
		if erase(); err != nil {
			return fmt.Errorf("%s: %w", options.Workload, err)
		}
		if err := a.result(result, describeBench(result)); err != nil {
			return err
		}
	}
	return nil
}

func describeBench(r bench.Result) string {
	line := fmt.Sprintf("%-17s %-7s %s", r.Workload, r.Backend, text.Rate(&r.Rate, r.Unit))
	if r.Note != "" {
		line += " (" + r.Note + ")"
	}
	for _, d := range r.Devices {
		if len(r.Devices) > 1 {
			line += fmt.Sprintf("\n  %-23s %s  %s", d.ID, text.Rate(&d.Rate, r.Unit), d.Name)
		}
	}
	return line
}
