package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/coins"
	"btxminer/cmd/btxminer/internal/notify"
	"btxminer/cmd/btxminer/internal/planner"
	"btxminer/cmd/btxminer/internal/push"
	"btxminer/config"
)

// runSettings are one reading of the settings of mine or demo.
type runSettings struct {
	planner.Settings
	access    config.Access
	reporting config.Reporting

	flags   *pflag.FlagSet
	fixed   []string                       // the flags that a run reads only at its start
	sources func() ([]coins.Source, error) // once the flags have their values
}

// declare adds the flags that both commands have.
func (s *runSettings) declare() {
	s.Hardware.Declare(s.flags)
	s.Operation.Declare(s.flags)
	s.Tuning.Declare(s.flags)
	s.Steering.Declare(s.flags)
	s.reporting.Declare(s.flags)
	s.fixed = append(s.fixed, strings.Fields(`backend threads isa kernel no-tensor-cores table-memory patience
		json log-format log-file no-tui no-color duration watch api-listen api-token notify-url push-url`)...)
}

// check finds the mistakes that no single flag can see.
func (s *runSettings) check() error {
	for _, url := range s.reporting.NotifyURLs {
		if err := notify.CheckURL(url); err != nil {
			return fmt.Errorf("--notify-url: %w", err)
		}
	}
	if url := s.reporting.PushURL; url != "" {
		if err := push.CheckURL(url); err != nil {
			return fmt.Errorf("--push-url: %w", err)
		}
	}
	if s.Steering.Watch && s.file() == "" {
		return errors.New("--watch needs a config file to watch: give one with -c")
	}
	return nil
}

func (s *runSettings) file() string { return s.flags.Lookup("config").Value.String() }

// values returns each setting as text, secrets included, for comparing two readings.
func (s *runSettings) values() map[string]string {
	values := map[string]string{}
	s.flags.VisitAll(func(flag *pflag.Flag) { values[flag.Name] = flag.Value.String() })
	for _, source := range s.Sources { // a pool's own login is in no flag
		values["url"] += fmt.Sprintf("%#v", source)
	}
	return values
}

// newFlags returns the flags of a reading, which parse as the command line's do.
func newFlags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetNormalizeFunc(config.Normalize)
	flags.SetOutput(io.Discard)
	return flags
}
