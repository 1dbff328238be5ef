package main

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/config"
	"btxminer/internal/base/logging"
	"btxminer/internal/base/version"
)

func (a *app) rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use: "btxminer",
		Long: `btxminer mines BTX, Kaspa and Ergo on GPUs and CPUs, at a pool or your own node,
with no fee. Flags with no command mean mine.

Each flag is also a key in a config file (-c) and a BTXMINER_ variable.`,
		Example: `  btxminer demo
  btxminer -o stratum+tcp://POOL:PORT -u YOUR_ADDRESS.rig1
  btxminer -o http://127.0.0.1:19334 -u YOUR_ADDRESS
  btxminer bench -a btx-rc`,
		Version:           version.Number(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		PersistentPreRunE: a.prepare,
	}
	root.SetVersionTemplate("btxminer {{.Version}}\n")
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetGlobalNormalizationFunc(config.Normalize)
	root.SetFlagErrorFunc(suggestFlag)
	a.general.Declare(root.PersistentFlags())
	root.AddCommand(
		a.mineCommand(), a.demoCommand(), a.devnetCommand(), a.benchCommand(), a.hashCommand(), a.devicesCommand(),
		a.verifyCommand(), a.challengeCommand(), a.ponwCommand(),
	)
	eachCommand(root, a.finishCommand)
	return root
}

// finishCommand gives a command what all have in common.
func (a *app) finishCommand(command *cobra.Command) {
	command.Flags().SortFlags = false
	run := command.RunE
	if run == nil && command.HasParent() { // cobra would take a mistyped subcommand for success
		command.RunE = func(*cobra.Command, []string) error {
			var names []string
			for _, sub := range command.Commands() {
				names = append(names, sub.Name())
			}
			return usagef("%s needs one of these commands: %s", command.Name(), strings.Join(names, ", "))
		}
	} else if run != nil {
		command.RunE = func(command *cobra.Command, args []string) error {
			if a.started = true; a.general.DryRun {
				return config.Print(a.stdout, command.Flags(), a.general.JSON)
			}
			return run(command, args)
		}
	}
}

// prepare completes the settings and opens the log.
func (a *app) prepare(command *cobra.Command, _ []string) error {
	eachCommand(command.Root(), func(c *cobra.Command) { a.settings = append(a.settings, flagNames(c)...) })
	warnings, err := config.Load(command.Flags(), a.settings)
	if err != nil {
		return err
	}
	options := logging.Options{Level: a.general.Level(), JSON: a.general.LogFormat == "json", Console: a.stderr}
	if !a.general.DryRun {
		options.File = a.general.LogFile
	}
	if a.log, err = logging.Open(options); err != nil {
		return err
	}
	for _, warning := range warnings {
		a.log.Warn(warning)
	}
	return nil
}

// withDefaultCommand puts mine before flags that have no command, and alone
// where a container has been given nothing but variables.
func withDefaultCommand(root *cobra.Command, args []string) []string {
	if len(args) == 0 && os.Getenv("BTXMINER_URL")+os.Getenv("BTXMINER_CONFIG") == "" {
		return []string{"--help"}
	}
	if len(args) > 0 {
		found, _, _ := root.Find(args)
		if found != root || !strings.HasPrefix(args[0], "-") || slices.Contains([]string{"-h", "--help", "-v", "--version"}, args[0]) {
			return withLongFlags(found, args)
		}
	}
	args = append([]string{"mine"}, args...)
	mine, _, _ := root.Find(args)
	return withLongFlags(mine, args)
}

func eachCommand(command *cobra.Command, do func(*cobra.Command)) {
	do(command)
	for _, sub := range command.Commands() {
		eachCommand(sub, do)
	}
}

func flagNames(command *cobra.Command) (names []string) {
	for _, flags := range []*pflag.FlagSet{command.LocalFlags(), command.InheritedFlags()} {
		flags.VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	}
	return names
}
