package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"

	"btxminer/device/overclock"
	"btxminer/internal/base/otherminers"
	"btxminer/internal/base/text"
	"btxminer/internal/hardware"
)

const cardsFlag, pciKey = "cards", "pci"

// A Card holds the settings that can differ from one card to the next.
type Card struct {
	Enabled   bool
	Intensity int
	TempLimit int
	Overclock overclock.Settings
}

// flags names the settings as the rig's flags do, and parses them as those do.
func (c *Card) flags() *pflag.FlagSet {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.BoolVar(&c.Enabled, "enabled", c.Enabled, "")
	flags.Var(Range(&c.Intensity, 1, maxIntensity), "intensity", "")
	flags.Var(Range(&c.TempLimit, 0, maxTempLimit), "temp-limit", "")
	for _, s := range overclock.All() {
		flags.Func(s.String(), "", func(value string) (err error) {
			c.Overclock[s], err = s.Parse(value)
			return err
		})
	}
	return flags
}

// Cards are the entries of cards:, each of which gives one card its own settings.
type Cards struct{ entries []ownSettings }

// Over returns a card's settings: its own, and the rig's where it has none.
func (c Cards) Over(rig Card, info hardware.Info) Card {
	own := rig
	own.Enabled, own.Overclock = true, overclock.Settings{}
	if i := slices.IndexFunc(c.entries, func(e ownSettings) bool { return info.At(e[pciKey]) }); i >= 0 {
		_ = own.take(c.entries[i]) // it has passed as it was read
	}
	own.Overclock = own.Overclock.Over(rig.Overclock)
	return own
}

// Enabled reports whether a device may be used.
func (c Cards) Enabled(info hardware.Info) bool { return c.Over(Card{}, info).Enabled }

func (c *Card) take(own ownSettings) error {
	flags := c.flags()
	for _, name := range slices.Sorted(maps.Keys(own)) {
		if name != pciKey {
			if err := setAll(flags.Lookup(name), name, []string{own[name]}); err != nil {
				return err
			}
		}
	}
	return nil
}

// A cardList is the value of the cards flag: a list of tables in YAML, or JSON.
type cardList Cards

func (c *cardList) Type() string { return cardsFlag }

func (c *cardList) String() string {
	var tables []string
	for _, own := range c.entries {
		var pairs []string
		for _, name := range slices.Sorted(maps.Keys(own)) {
			pairs = append(pairs, quote(name)+": "+quote(own[name]))
		}
		tables = append(tables, "{"+strings.Join(pairs, ", ")+"}")
	}
	return "[" + strings.Join(tables, ", ") + "]"
}

func (c *cardList) Set(s string) error {
	root, err := parseTree([]byte(s), "yaml")
	if err != nil || root == nil {
		return err
	}
	for _, item := range (entry{cardsFlag, root}).items() {
		own, err := readCard(item)
		if err != nil {
			return err
		}
		if slices.ContainsFunc(c.entries, func(other ownSettings) bool { return other[pciKey] == own[pciKey] }) {
			return fmt.Errorf("%s is listed twice", own[pciKey])
		}
		c.entries = append(c.entries, own)
	}
	return nil
}

var errCardShape = errors.New(`want a list in which each card has its PCI id, as in [{pci: "01:00.0", power-limit: 280}]`)

func readCard(table *yaml.Node) (ownSettings, error) {
	entries, err := entriesOf(table, false)
	if err != nil {
		return nil, errCardShape
	}
	at := slices.IndexFunc(entries, func(e entry) bool { return otherminers.Squeeze(e.key) == pciKey })
	if at < 0 {
		return nil, errCardShape
	}
	pci, ok := hardware.ParsePCI(strings.TrimSpace(entries[at].value.Value))
	if !ok {
		return nil, fmt.Errorf(`%q is no PCI id such as "01:00.0": btxminer devices lists them`, text.Printable(entries[at].value.Value))
	}
	own := ownSettings{pciKey: pci}
	for _, e := range slices.Delete(entries, at, at+1) {
		if err := own.takeForCard(e); err != nil {
			return nil, fmt.Errorf("%s: %w", pci, err)
		}
	}
	if err := new(Card).take(own); err != nil {
		return nil, fmt.Errorf("%s: %w", pci, err)
	}
	return own, nil
}

func (own ownSettings) takeForCard(e entry) error {
	names := []string{pciKey}
	new(Card).flags().VisitAll(func(flag *pflag.Flag) { names = append(names, flag.Name) })
	name, known := resolve(e.key, names)
	values, err := e.plainValues()
	_, twice := own[name]
	switch key := otherminers.Squeeze(e.key); {
	case key == "name" || key == "label":
	case !known:
		return fmt.Errorf("a card has no setting %q: it takes %s", text.Printable(e.key), strings.Join(names[1:], ", "))
	case err != nil:
		return err
	case twice || len(values) > 1:
		return fmt.Errorf("it has more than one %s", name)
	case len(values) == 1:
		own[name] = values[0]
	}
	return nil
}
