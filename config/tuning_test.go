package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/spf13/pflag"

	"btxminer/device/overclock"
)

func loadTuning(t *testing.T, name, content string) (Tuning, *pflag.FlagSet, error) {
	t.Helper()
	var general General
	var loaded Tuning
	var settings []string
	flags, path := pflag.NewFlagSet("", pflag.ContinueOnError), filepath.Join(t.TempDir(), name)
	general.Declare(flags)
	loaded.Declare(flags)
	flags.VisitAll(func(f *pflag.Flag) { settings = append(settings, f.Name) })
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	_ = flags.Set(fileFlag, path) // takes any text
	_, err := Load(flags, settings)
	return loaded, flags, err
}

func TestAListByCardKeepsItsPlaces(t *testing.T) {
	for _, file := range [][2]string{
		{"a.yaml", "power-limit: [_, 220, 180 W]"},
		{"a.yaml", "pl: 0,220,180"},
		{"a.yaml", "pl: [null, 220, 180]"},
		{"a.toml", "power_limit = [0, 220, 180.0]"},
		{"a.json", `{"powerLimit": ["*", 220, "180"]}`},
	} {
		got, flags, err := loadTuning(t, file[0], file[1])
		var printed strings.Builder
		_ = Print(&printed, flags, false) // a builder cannot fail
		again, _, againErr := loadTuning(t, "b.yaml", printed.String())
		for _, each := range []Tuning{got, again} {
			if values := each.Lists[overclock.PowerLimit].String(); err != nil || againErr != nil || values != "_,220,180" {
				t.Errorf("%s: got %s, errors %v and %v", file[1], values, err, againErr)
			}
		}
	}
	if _, _, err := loadTuning(t, "a.yaml", "fan: [*, 70]"); err == nil || !strings.Contains(err.Error(), "write _ to skip a card") {
		t.Errorf("a bare star: got %v", err)
	}
}
