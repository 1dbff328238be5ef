package main

import (
	"context"
	"log/slog"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/spf13/cobra"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/config"
	"btxminer/device"
	"btxminer/internal/rules/work"
)

// poolURL matches what lolMiner's users give with -p.
var poolURL = regexp.MustCompile(`://|^[\w.-]+:\d+$`)

func (a *app) mineCommand() *cobra.Command {
	s := &session{app: a}
	var algo string
	var settings struct {
		config.Access
		config.Account
	}
	connect := func(log *slog.Logger, devices []device.Device) (clients []work.Source, err error) {
		var gpus []string
		for _, d := range devices {
			if d.Info().GPU {
				gpus = append(gpus, d.Info().Name)
			}
		}
		sources, err := coins.Sources(algo, settings.Access, settings.Account)
		for _, source := range sources {
			client, err := source.New(log, gpus)
			if err != nil {
				return nil, err
			}
			clients = append(clients, client)
		}
		return clients, err
	}
	command := &cobra.Command{
		Use:   "mine -o URL [-o URL…] -u ADDRESS[.WORKER]",
		Short: "Mine at a pool or a node",
		Long: `Mines on the first URL that has work, and returns to an earlier one when it
comes back. The URL picks the kind of source:

  stratum+tcp://  stratum+ssl://  stratum+ws://  stratum+wss://   a pool
` + coins.NodeHelp(),
		Example: `  btxminer mine -o stratum+tcp://POOL:PORT -u YOUR_ADDRESS.rig1
  btxminer mine -o http://127.0.0.1:19334 -o stratum+ssl://POOL:PORT -u YOUR_ADDRESS
  btxminer mine -a kheavyhash -o stratum+tcp://POOL:PORT -u kaspa:YOUR_ADDRESS.rig1`,
		Args: noArguments,
		// Mistakes in the settings come to light before any driver is loaded.
		PreRunE: func(*cobra.Command, []string) error {
			destinations, err := settings.Destinations(settings.Account)
			switch {
			case err != nil:
				return err
			case a.general.DryRun && !slices.ContainsFunc(destinations, func(d config.Destination) bool { return d.User != "" }):
				return nil
			case len(settings.URLs) == 0 && poolURL.MatchString(settings.Password):
				return usagef("-p is the password here: give the pool with -o")
			case len(settings.URLs) == 0:
				return usagef("give a pool or a node with -o URL, or try 'btxminer demo'")
			}
			_, err = connect(a.log.Logger, nil)
			return err
		},
		RunE: func(command *cobra.Command, _ []string) error {
			var resending sync.WaitGroup
			defer resending.Wait()
			ctx, stop := context.WithCancel(command.Context())
			defer stop()
			return s.run(ctx, func(log *slog.Logger, devices []device.Device) ([]work.Source, error) {
				sources, err := connect(log, devices)
				resending.Go(func() { coins.SendSaved(ctx, sources) })
				return sources, err
			})
		},
	}
	flags := command.Flags()
	flags.VarP(config.Choice(&algo, coins.Algorithms()...), "algo", "a", "`name` of the algorithm: "+strings.Join(coins.Algorithms(), ", "))
	settings.Access.Declare(flags, "`URL` of a pool or node; repeat it for failover")
	settings.Account.Declare(flags)
	s.hardware.Declare(flags)
	s.operation.Declare(flags)
	s.tuning.Declare(flags)
	return command
}
