package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/devnet"
)

type demoSettings struct {
	runSettings
	chain chainChoice
	solo  bool
}

func newDemoSettings(flags *pflag.FlagSet) *demoSettings {
	s := &demoSettings{runSettings: runSettings{flags: flags, fixed: []string{"algo", "matrix-size", "solo"}}}
	s.chain.declare(flags)
	flags.BoolVar(&s.solo, "solo", false, "mine blocks at the devnet's node instead of shares at its pool")
	s.Hardware.TableMemory = -1 // a CPU would spend the whole demo building it
	s.Operation.Duration = 20 * time.Second
	s.declare()
	return s
}

func (a *app) demoCommand() *cobra.Command {
	command := &cobra.Command{
		Use:   "demo",
		Short: "Mine for 20 s on a private chain, with nothing to set up",
		Long: `Starts the devnet on loopback and mines at its pool, through the same client
as a real one. The work is real and earns nothing. The devnet checks every share
with the slow reference, on the same cores: bench shows the full rate.`,
		Example: "  btxminer demo -a btx-rc",
		Args:    noArguments,
	}
	s := newDemoSettings(command.Flags())
	command.PreRunE = func(*cobra.Command, []string) error { return s.check() }
	command.RunE = func(command *cobra.Command, _ []string) error { return a.demo(command.Context(), s) }
	return command
}

func (a *app) demo(ctx context.Context, s *demoSettings) error {
	if s.chain.rules.BlockTime = time.Second; !s.solo {
		s.chain.rules.BlockTime = 10 * time.Second // leaves room for shares between blocks
	}
	net, err := s.chain.start(devnet.Options{})
	if err != nil {
		return err
	}
	defer net.Close()
	url := net.PoolURL
	if s.solo {
		url = net.NodeURL
	}
	s.Sources = []coins.Source{coins.Devnet(s.chain.coin(), url, net.BlockDir)}
	return a.mine(ctx, &s.runSettings, func() *runSettings {
		fresh := newDemoSettings(newFlags())
		fresh.sources = func() ([]coins.Source, error) { return s.Sources, nil }
		return &fresh.runSettings
	})
}
