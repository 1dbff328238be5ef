package config

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"

	"btxminer/internal/base/otherminers"
	"btxminer/internal/base/text"
)

// Load gives each flag that the command line left alone its value from the
// environment, or else from the config file. settings names the flags of every
// command, since one file may serve several.
//
// An unknown key is an error, but an unknown variable only a warning:
// Kubernetes and others set some of their own with our prefix.
func Load(flags *pflag.FlagSet, settings []string) (warnings []string, err error) {
	return loadWith(readFile, flags, settings)
}

func loadWith(read func(path string, settings []string) (*file, error), flags *pflag.FlagSet, settings []string) (warnings []string, err error) {
	settings = slices.DeleteFunc(slices.Clone(settings), func(name string) bool { return !configurable(name) })
	if err := dealOut(flags); err != nil {
		return nil, err
	}
	layers := viper.New()
	if err := layers.BindPFlags(flags); err != nil {
		return nil, err
	}
	warnings = bindVariables(layers, settings)
	path, f := strings.TrimSpace(layers.GetString(fileFlag)), new(file)
	if path != "" {
		if f, err = read(path, settings); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	err = f.applyBelow(layers, flags, path)
	return slices.Concat(warnings, f.warnings, likelyMistakes(flags)), err
}

// applyBelow makes the file the lowest of the layers, and sets the flags from them.
func (f *file) applyBelow(layers *viper.Viper, flags *pflag.FlagSet, path string) (err error) {
	overruled := slices.DeleteFunc(layers.AllKeys(), func(name string) bool { return !layers.IsSet(name) })
	for name, values := range f.values {
		layers.SetDefault(name, values)
	}
	flags.VisitAll(func(flag *pflag.Flag) {
		switch {
		case err != nil || flag.Changed || !layers.IsSet(flag.Name):
		case slices.Contains(overruled, flag.Name):
			err = setAll(flag, variable(flag.Name), []string{layers.GetString(flag.Name)})
		default:
			err = setAll(flag, path+": "+flag.Name, layers.GetStringSlice(flag.Name))
		}
	})
	if urls := urlsOf(flags); err == nil && urls != nil && !slices.Contains(overruled, urlFlag) {
		for use, own := range f.own {
			for name, value := range own {
				if !slices.Contains(overruled, name) {
					urls.give(use, name, value)
				}
			}
		}
	}
	return err
}

// bindVariables binds the variables that are set, under any name that a setting has.
func bindVariables(layers *viper.Viper, settings []string) (warnings []string) {
	for _, entry := range os.Environ() {
		name, _, _ := strings.Cut(entry, "=")
		key, ours := strings.CutPrefix(strings.ToUpper(name), envPrefix)
		if setting, known := resolve(key, settings); ours && known {
			_ = layers.BindEnv(setting, name) // fails only without arguments
		} else if ours && configurable(strings.ToLower(key)) {
			warning := "ignoring the unknown variable " + text.Printable(name)
			if advice, known := otherminers.Advise(key, ""); known {
				warning += ": " + advice.Text
			} else if guess, near := otherminers.Likely(key, settings); near {
				warning += ": did you mean " + variable(guess) + "?"
			}
			warnings = append(warnings, warning)
		}
	}
	return warnings
}

// setAll gives a flag its values. Errors call it by the name that the user wrote.
func setAll(flag *pflag.Flag, written string, values []string) error {
	if flag.Value.Type() == "per-card" { // an item's place names its card, so a null keeps its place
		for i := range values {
			if values[i] == "" && len(values) > 1 {
				values[i] = "_"
			}
		}
		values = []string{strings.Join(values, ",")}
	}
	if len(values) > 1 && flag.Value.Type() != "list" {
		return fmt.Errorf("%s takes one plain value", written)
	}
	for _, value := range values {
		if err := set(flag, strings.TrimSpace(value)); err != nil && flag.Name == cardsFlag {
			return fmt.Errorf("%s: %w", written, err)
		} else if err != nil {
			return fmt.Errorf("%s cannot be %q: %w", written, text.Printable(value), err)
		}
	}
	return nil
}

// set never fails for a secret, since those take any text.
func set(flag *pflag.Flag, value string) error {
	if value == "" && flag.Value.Type() != "string" {
		return nil
	}
	if flag.Value.Type() == "bool" {
		switch strings.ToLower(value) {
		case "true", "yes", "on", "y", "1":
			value = "true"
		case "false", "no", "off", "n", "0":
			value = "false"
		default:
			return errors.New("want true or false")
		}
	}
	flag.Changed = true
	return flag.Value.Set(value)
}
