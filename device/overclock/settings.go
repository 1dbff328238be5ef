package overclock

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Setting is something that can be set on a card.
type Setting int

// The settings, in the order in which they apply: cooling and limits come first,
// so that an offset never acts without them.
const (
	Fan Setting = iota
	PowerLimit
	CoreClock
	MemoryClock
	CoreOffset
	settingCount
)

var settings = [settingCount]struct{ flag, unit string }{
	Fan:         {"fan", "%"},
	PowerLimit:  {"power-limit", "W"},
	CoreClock:   {"core-clock", "MHz"},
	MemoryClock: {"memory-clock", "MHz"},
	CoreOffset:  {"core-offset", "MHz"},
}

// String returns the name of the setting's flag.
func (s Setting) String() string { return settings[s].flag }

func (s Setting) format(value int) string {
	return strings.Replace(fmt.Sprintf("%d %s", value, settings[s].unit), " %", "%", 1)
}

// Values holds one value for every card, or one for each. Nil leaves a card alone.
type Values []*int

// Wishes holds the values of each setting. Its zero value asks for nothing.
type Wishes [settingCount]Values

// Parse reads values with commas or spaces between them, each with or without its
// unit. To skip a card, rigs write *, _ or, but for an offset, 0.
func (s Setting) Parse(list string) (values Values, err error) {
	unit := strings.ToLower(settings[s].unit)
	for group := range strings.SplitSeq(strings.ToLower(list), ",") {
		items := strings.Fields(strings.ReplaceAll(group, " "+unit, unit))
		if len(items) == 0 {
			return nil, s.malformed()
		}
		for _, item := range items {
			n, err := strconv.ParseInt(strings.TrimSuffix(strings.TrimSuffix(item, unit), ".0"), 10, 16)
			switch {
			case item == "*" || item == "_" || err == nil && n == 0 && s != CoreOffset:
				values = append(values, nil)
			case err != nil || n < 0 && s != CoreOffset || n > 100 && s == Fan:
				return nil, s.malformed()
			default:
				values = append(values, new(int(n)))
			}
		}
	}
	return values, nil
}

func (s Setting) malformed() error {
	want := "a whole number of " + settings[s].unit
	if s == Fan {
		want = "a percentage up to 100"
	}
	return fmt.Errorf("want %s, or one for each card with commas between them, where _ skips a card", want)
}

func (v Values) String() string {
	items := make([]string, len(v))
	for i, value := range v {
		if items[i] = "_"; value != nil {
			items[i] = strconv.Itoa(*value)
		}
	}
	return strings.Join(items, ",")
}

func (v Values) asked() bool {
	return slices.ContainsFunc(v, func(value *int) bool { return value != nil })
}
