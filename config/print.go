package config

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/pflag"

	"btxminer/internal/dial"
)

// Print writes the settings in force with their secrets hidden, as YAML or as
// one JSON object.
func Print(w io.Writer, flags *pflag.FlagSet, asJSON bool) error {
	var lines []string
	flags.VisitAll(func(flag *pflag.Flag) {
		if !configurable(flag.Name) || flag.Name == fileFlag || flag.Name == "dry-run" {
			return
		}
		format := "%s: %s"
		if asJSON {
			format = "%q:%s"
		}
		lines = append(lines, fmt.Sprintf(format, flag.Name, shown(flag)))
	})
	logins, err := describeLogins(flags, asJSON)
	if err != nil {
		return err
	}
	lines = append(lines, logins...)
	out := strings.Join(lines, "\n")
	if asJSON {
		out = "{" + strings.Join(lines, ",") + "}"
	}
	_, err = fmt.Fprintln(w, out)
	return err
}

// describeLogins says who is mined for at each URL, in a form that a config
// file takes for a comment.
func describeLogins(flags *pflag.FlagSet, asJSON bool) (lines []string, err error) {
	urls := urlsOf(flags)
	if urls == nil || flags.Lookup(userFlag) == nil {
		return nil, nil
	}
	shared := func(name string) string { return flags.Lookup(name).Value.String() }
	destinations, err := urls.access.Destinations(Account{User: shared(userFlag), Worker: shared(workerFlag), Password: shared(passwordFlag)})
	for _, d := range destinations {
		password := hide(passwordFlag, d.Password)
		if dial.IsNode(d.URL) {
			password = ""
		}
		format := "# login at %s: user %s, password %s"
		if asJSON {
			format = `{"url":%s,"user":%s,"password":%s}`
		}
		lines = append(lines, fmt.Sprintf(format, quote(dial.Redact(d.URL)), quote(d.User), quote(password)))
	}
	if asJSON {
		lines = []string{`"_logins":[` + strings.Join(lines, ",") + "]"}
	}
	return lines, err
}

// shown returns a flag's value as JSON, which YAML reads too.
func shown(flag *pflag.Flag) string {
	value := flag.Value.String()
	if setting, ok := flag.Value.(byURL); ok && setting.differs() {
		value = ""
	}
	if list, ok := flag.Value.(interface{ items() []string }); ok {
		var quoted []string
		for _, item := range list.items() {
			quoted = append(quoted, quote(hide(flag.Name, item)))
		}
		return "[" + strings.Join(quoted, ", ") + "]"
	}
	if kind := flag.Value.Type(); kind == "bool" || kind == "int" || kind == cardsFlag {
		return value
	}
	return quote(hide(flag.Name, value))
}

func hide(name, value string) string {
	switch {
	case value == "":
		return ""
	case name == "url" || name == "proxy":
		return dial.Redact(value)
	case strings.HasSuffix(name, "password") || name == tokenFlag || name == notifyFlag || name == pushFlag:
		return "(hidden)"
	}
	return value
}

func quote(s string) string {
	quoted, _ := json.Marshal(s) // a string cannot fail
	return string(quoted)
}
