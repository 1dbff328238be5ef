package config_test

import (
	"testing"

	"github.com/spf13/pflag"

	"btxminer/config"
)

// This is written as a program for release 0.2.0 would be.
func TestReleasedNames(t *testing.T) {
	var tuning config.Tuning
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	tuning.Declare(flags)
	if err := flags.Parse([]string{"--power-limit=_,220", "--core-offset=-50"}); err != nil {
		t.Fatal(err)
	}
	wishes := tuning.Wishes
	if len(wishes) != 5 || wishes[0] != nil || wishes[1][0] != nil || *wishes[1][1] != 220 || wishes[1].String() != "_,220" || *wishes[4][0] != -50 {
		t.Errorf("got %v", wishes)
	}
	access := config.Access{URLs: []string{"pool.example:1"}}
	got, err := access.Destinations(config.Account{User: "acme", Password: "x"})
	if want := (config.Destination{URL: "pool.example:1", User: "acme", Password: "x"}); err != nil || got[0] != want {
		t.Errorf("got %+v, %v", got, err)
	}
}
