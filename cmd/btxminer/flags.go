package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"btxminer/internal/base/otherminers"
)

// withLongFlags gives a second dash to a long flag that has only one, as in
// -user=pat, which would else be -u with the value ser=pat.
func withLongFlags(command *cobra.Command, args []string) []string {
	flags := newFlags()
	flags.AddFlagSet(command.LocalFlags())
	flags.AddFlagSet(command.InheritedFlags())
	args = slices.Clone(args)
	for i := 0; i < len(args) && args[i] != "--"; i++ {
		name, _, joined := strings.Cut(strings.TrimLeft(args[i], "-"), "=")
		if !strings.HasPrefix(args[i], "-") {
			continue
		}
		flag := flags.Lookup(name)
		if len(name) == 1 {
			flag = flags.ShorthandLookup(name)
		} else if _, foreign := otherminers.Advise(name, ""); (flag != nil || foreign) && (len(name) > 2 || joined) {
			args[i] = "--" + strings.TrimLeft(args[i], "-")
		}
		if flag != nil && flag.NoOptDefVal == "" && !joined {
			i++ // its value
		}
	}
	return args
}

// suggestFlag adds to an unknown flag what the user will have meant.
func suggestFlag(command *cobra.Command, err error) error {
	unknown, ok := errors.AsType[*pflag.NotExistError](err)
	if !ok {
		return err
	}
	name := unknown.GetSpecifiedName()
	if unknown.GetSpecifiedShortnames() != "" { // what follows the letter may be a password
		if advice, known := otherminers.AdviseShort(name); known {
			return fmt.Errorf("-%s is another miner's flag: %s", name, advice)
		}
		return fmt.Errorf("unknown flag -%s", name)
	}
	var owners []string
	eachCommand(command.Root(), func(c *cobra.Command) {
		if c.LocalFlags().Lookup(name) != nil {
			owners = append(owners, strings.TrimPrefix(c.CommandPath(), "btxminer "))
		}
	})
	if advice, known := otherminers.Advise(name, ""); known {
		return fmt.Errorf("--%s is another miner's flag: %s", name, advice.Text)
	} else if len(owners) > 0 {
		return fmt.Errorf("%w: it is a flag of %s", err, strings.Join(owners, ", "))
	} else if guess, near := otherminers.Likely(name, flagNames(command)); near {
		return fmt.Errorf("%w: did you mean --%s?", err, guess)
	}
	return err
}

// noArguments does not repeat a stray argument, which may be half a password.
func noArguments(command *cobra.Command, args []string) error {
	if len(args) > 0 {
		return fmt.Errorf("%s takes only flags, but got %d other arguments: put a value with spaces in quotes", command.Name(), len(args))
	}
	return nil
}
