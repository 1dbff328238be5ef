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
	"btxminer/cmd/btxminer/internal/sweep"
	"btxminer/config"
	"btxminer/device"
	"btxminer/internal/base/text"
)

func (a *app) benchCommand() *cobra.Command {
	var hardware config.Hardware
	var settings config.Tuning
	var name string
	var timings bool
	var steps sweep.Steps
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
shows where an episode's time goes.

--sweep steps every GPU through the values of a setting, on whole mainnet episodes
unless -a names one workload, and names the fastest and the thriftiest.`,
		Example: "  btxminer bench -a btx-product -t 1 --json\n  btxminer bench --tune\n  btxminer bench --sweep power-limit=250:450:25 --duration 30s",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			names := slices.DeleteFunc(bench.Workloads(), func(w string) bool {
				return name != "all" && w != name && (name != "btx" || !strings.HasPrefix(w, "btx-"))
			})
			ctx := command.Context()
			measure := func(rig *benchRig) error {
				options.Watts = rig.watts
				switch {
				case timings:
					return a.timeKernels(ctx, rig.devices)
				case steps.Values != nil:
					return a.sweep(ctx, rig, steps, options)
				}
				return a.bench(ctx, rig.devices, names, &hardware, options)
			}
			if steps.Values != nil {
				if options.Workload = "btx-rc"; len(names) == 1 {
					options.Workload = names[0]
				}
				if timings || options.Workload == "autolykos2-table" || options.Workload == "btx-gate" {
					return usagef("--sweep needs a workload whose answers can be checked, and does not go with --tune")
				}
			}
			if err := a.onBenchRig(ctx, &hardware, settings, timings, measure); !errors.Is(err, context.Canceled) {
				return err
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.VarP(config.Choice(&name, slices.Concat([]string{"all", "btx"}, bench.Workloads())...), "algo", "a", "the `workload`")
	flags.Var(config.Duration(&options.Duration), "duration", "least `time` spent on each workload")
	flags.BoolVar(&options.Full, "full", false, "run whole mainnet episodes for btx-rc")
	flags.BoolVar(&timings, "tune", false, "time every episode kernel on each GPU, and keep the fastest")
	flags.Var(&steps, "sweep", "measure each value of a setting, given as `SETTING=FROM:TO:STEP`; --duration is for each")
	hardware.Declare(flags)
	settings.Declare(flags)
	return command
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
	if len(r.Devices) == 1 {
		line += describeDraw(r.Devices[0], r.Unit)
	}
	if r.Note != "" {
		line += " (" + r.Note + ")"
	}
	for _, d := range r.Devices {
		if len(r.Devices) > 1 {
			line += fmt.Sprintf("\n  %-23s %s  %s%s", d.ID, text.Rate(&d.Rate, r.Unit), d.Name, describeDraw(d, r.Unit))
		}
	}
	return line
}

func describeDraw(d bench.DeviceRate, unit string) string {
	if d.Watts == 0 {
		return ""
	}
	return fmt.Sprintf(", %.0f W, %s", d.Watts, text.Rate(&d.TriesPerJoule, strings.TrimSuffix(unit, "/s")+"/J"))
}
