package main

import (
	"log/slog"
	"time"

	"github.com/spf13/cobra"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/devnet"
	"btxminer/device"
	"btxminer/internal/rules/work"
)

func (a *app) demoCommand() *cobra.Command {
	s := &session{app: a}
	var chain chainChoice
	var solo bool
	command := &cobra.Command{
		Use:   "demo",
		Short: "Mine for 20 s on a private chain, with nothing to set up",
		Long: `Starts the devnet on loopback and mines at its pool, through the same client
as a real one. The work is real and earns nothing. The devnet checks every share
with the slow reference, on the same cores: bench shows the full rate.`,
		Example: "  btxminer demo -a btx-rc",
		Args:    noArguments,
		RunE: func(command *cobra.Command, _ []string) error {
			if chain.rules.BlockTime = time.Second; !solo {
				chain.rules.BlockTime = 10 * time.Second // leaves room for shares between blocks
			}
			net, err := chain.start(devnet.Options{})
			if err != nil {
				return err
			}
			defer net.Close()
			url := net.PoolURL
			if solo {
				url = net.NodeURL
			}
			return s.run(command.Context(), func(log *slog.Logger, _ []device.Device) ([]work.Source, error) {
				source, err := coins.DevnetSource(chain.coin(), url, net.BlockDir, log)
				return []work.Source{source}, err
			})
		},
	}
	chain.declare(command.Flags())
	command.Flags().BoolVar(&solo, "solo", false, "mine blocks at the devnet's node instead of shares at its pool")
	s.hardware.TableMemory = -1 // a CPU would spend the whole demo building it
	s.hardware.Declare(command.Flags())
	s.operation.Duration = 20 * time.Second
	s.operation.Declare(command.Flags())
	s.tuning.Declare(command.Flags())
	return command
}
