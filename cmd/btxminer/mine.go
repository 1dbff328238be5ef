package main

import (
	"cmp"
	"errors"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/config"
)

// poolURL matches what lolMiner's users give with -p.
var poolURL = regexp.MustCompile(`://|^[\w.-]+:\d+$`)

// mineSettings declares mine's flags, and returns the account that they set too.
func mineSettings(flags *pflag.FlagSet) (*runSettings, *config.Account) {
	var algo string
	s, account := &runSettings{flags: flags}, new(config.Account)
	flags.VarP(config.Choice(&algo, coins.Algorithms()...), "algo", "a", "`name` of the algorithm: "+strings.Join(coins.Algorithms(), ", "))
	s.access.Declare(flags, "`URL` of a pool or node; repeat it for failover")
	account.Declare(flags)
	s.declare()
	s.sources = func() ([]coins.Source, error) {
		switch {
		case len(s.access.URLs) > 0:
			return coins.Sources(algo, s.access, *account)
		case poolURL.MatchString(account.Password):
			return nil, errors.New("-p is the password here: give the pool with -o")
		}
		return nil, errors.New("give a pool or a node with -o URL, or try 'btxminer demo'")
	}
	return s, account
}

func (a *app) mineCommand() *cobra.Command {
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
	}
	s, account := mineSettings(command.Flags())
	// Mistakes in the settings come to light before any driver is loaded.
	command.PreRunE = func(*cobra.Command, []string) error {
		destinations, err := s.access.Destinations(*account)
		hasLogin := slices.ContainsFunc(destinations, func(d config.Destination) bool { return d.User != "" })
		if err = cmp.Or(err, s.check()); err == nil && (hasLogin || !a.general.DryRun) {
			s.Sources, err = s.sources()
		}
		return err
	}
	command.RunE = func(command *cobra.Command, _ []string) error {
		return a.mine(command.Context(), s, func() *runSettings {
			fresh, _ := mineSettings(newFlags())
			return fresh
		})
	}
	return command
}
