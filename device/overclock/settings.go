package overclock

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Setting is something that a user can ask of a card.
type Setting int

// The settings, in the order in which they apply: cooling and limits come first,
// so that an offset never acts without them.
const (
	Fan Setting = iota
	PowerLimit
	CoreClock
	MemoryClock
	CoreOffset
	MemoryOffset
	// The rest are temperatures that the miner keeps to. No card is told of them.
	FanTarget
	MemoryTempLimit
	settingCount

	controlCount = FanTarget
)

const largest = 1<<15 - 1 // beyond any card, and safe to turn into milliwatts

var table = [settingCount]struct {
	flag, unit string
	low, high  int
	help       string
}{
	Fan:             {"fan", "%", 1, 100, "fan speed in `percent`, or auto for the card's own control"},
	PowerLimit:      {"power-limit", "W", 1, largest, "power limit in `watts`"},
	CoreClock:       {"core-clock", "MHz", 1, largest, "lock the core clock at this many `MHz`"},
	MemoryClock:     {"memory-clock", "MHz", 1, largest, "lock the memory clock at this many `MHz`"},
	CoreOffset:      {"core-offset", "MHz", -largest, largest, "shift the core's clock curve by this many `MHz`"},
	MemoryOffset:    {"memory-offset", "MHz", -largest, largest, "shift the memory's transfer rate by this many `MHz`, twice Afterburner's figure"},
	FanTarget:       {"fan-target", "°C", 30, 95, "steer the fan to hold the core at this many `degrees` Celsius, with --fan as its lowest speed"},
	MemoryTempLimit: {"memory-temp-limit", "°C", 1, 130, "pause a GPU when its memory reaches this many `degrees` Celsius, until it is 10 cooler"},
}

// All lists the settings.
func All() (all []Setting) {
	for s := range settingCount {
		all = append(all, s)
	}
	return all
}

// Named returns the setting that has this flag.
func Named(flag string) (Setting, bool) {
	i := slices.IndexFunc(All(), func(s Setting) bool { return s.String() == flag })
	return Setting(i), i >= 0
}

// String returns the name of the setting's flag.
func (s Setting) String() string { return table[s].flag }

// Help describes one value of the setting, as a flag's usage does.
func (s Setting) Help() string { return table[s].help }

// Format writes a number with the setting's unit.
func (s Setting) Format(n int) string {
	return strings.Replace(fmt.Sprintf("%d %s", n, table[s].unit), " %", "%", 1)
}

// A Value is what is asked of one setting. Its zero value says nothing.
type Value struct {
	Kind Kind
	N    int // of a Fixed value
}

// Kind tells the values apart.
type Kind uint8

// The kinds of value.
const (
	Unset Kind = iota
	Skip       // leave the card alone, whatever the rig has
	Fixed
	Auto // the card controls its fan
)

// Number returns a Fixed value.
func Number(n int) Value { return Value{Fixed, n} }

func (v Value) asked() bool { return v.Kind >= Fixed }

func (v Value) String() string {
	switch v.Kind {
	case Fixed:
		return strconv.Itoa(v.N)
	case Auto:
		return "auto"
	}
	return "_"
}

// Parse reads one value, with or without its unit. To skip a card, rigs write *, _
// or, but for an offset, 0.
func (s Setting) Parse(text string) (Value, error) {
	t, item := table[s], strings.ToLower(strings.TrimSpace(text))
	digits := strings.TrimSuffix(item, strings.ToLower(t.unit))
	if t.unit == "°C" {
		digits = strings.TrimRight(digits, "°c")
	}
	switch n, err := strconv.Atoi(strings.TrimSuffix(strings.TrimSpace(digits), ".0")); {
	case item == "*" || item == "_" || err == nil && n == 0 && t.low > 0:
		return Value{Kind: Skip}, nil
	case item == "auto" && s == Fan:
		return Value{Kind: Auto}, nil
	case err == nil && n >= t.low && n <= t.high:
		return Number(n), nil
	case s == Fan && strings.HasPrefix(item, "t:"): // as T-Rex has it
		return Value{}, errors.New("a temperature to hold is given with --fan-target; here we want a percentage")
	case s == Fan:
		return Value{}, errors.New("want a percentage up to 100, or auto")
	case t.high < largest:
		return Value{}, fmt.Errorf("want a whole number from %d to %s", t.low, s.Format(t.high))
	}
	return Value{}, errors.New("want a whole number of " + t.unit)
}

// Settings holds what is asked of one card. Its zero value asks for nothing.
type Settings [settingCount]Value

// Over returns s, with the values of base where s says nothing.
func (s Settings) Over(base Settings) Settings {
	if s[FanTarget].asked() && base[Fan].Kind == Auto {
		base[Fan] = Value{}
	}
	for setting, v := range s {
		if v.Kind != Unset {
			base[setting] = v
		}
		if !base[setting].asked() {
			base[setting] = Value{}
		}
	}
	return base
}

// asks reports whether a control is to be touched.
func (s Settings) asks(control Setting) bool {
	return s[control].asked() || control == Fan && s[FanTarget].asked()
}

// Without drops a setting. A positive offset goes with its clock's lock: it was
// chosen for that clock, and can crash a card that is free to run faster.
func (s Settings) Without(setting Setting) Settings {
	offsets := map[Setting]Setting{CoreClock: CoreOffset, MemoryClock: MemoryOffset}
	if offset, isLock := offsets[setting]; isLock && s[offset].N > 0 {
		s[offset] = Value{}
	}
	s[setting] = Value{}
	return s
}

// A List holds one value for every card, or one for each.
type List []Value

// ParseList reads values with commas or spaces between them.
func (s Setting) ParseList(text string) (list List, err error) {
	unit := strings.ToLower(table[s].unit)
	for group := range strings.SplitSeq(strings.ToLower(text), ",") {
		items := strings.Fields(strings.ReplaceAll(group, " "+unit, unit))
		if len(items) == 0 {
			items = []string{""}
		}
		for _, item := range items {
			v, err := s.Parse(item)
			if err != nil {
				return nil, fmt.Errorf("%w, or one for each card with commas between them, where _ skips a card", err)
			}
			list = append(list, v)
		}
	}
	return list, nil
}

func (l List) String() string {
	items := make([]string, len(l))
	for i, v := range l {
		items[i] = v.String()
	}
	return strings.Join(items, ",")
}

// Asks reports whether the list does more than skip cards.
func (l List) Asks() bool { return slices.ContainsFunc(l, Value.asked) }

// Lists holds a list for each setting.
type Lists [settingCount]List
