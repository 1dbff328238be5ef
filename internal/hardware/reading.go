package hardware

import "strings"

// A Reading is one sample of a card. Its zero value knows nothing.
type Reading struct {
	Temperature       Value // °C, of the core
	MemoryTemperature Value // °C
	Power             Value // W
	Fan               Value // percent of full speed
	CoreClock         Value // MHz
	MemoryClock       Value // MHz
	Throttle          Throttle
	Shared            bool // another program is known to compute on the card
}

// A Value is a figure that a card may not report.
type Value struct {
	Value float64
	Known bool
}

// Known returns the Value of a figure that was reported.
func Known(v float64) Value { return Value{Value: v, Known: true} }

// Throttle is a set of reasons why a card holds its clocks down.
type Throttle uint8

// The reasons for throttling.
const (
	ThrottlePower    Throttle = 1 << iota // the power cap is reached
	ThrottleThermal                       // the card is too hot
	ThrottleHardware                      // the board or its power supply brakes the card
	ThrottleClocks                        // someone has set lower clocks
)

// Throttles lists every reason, each on its own.
func Throttles() []Throttle {
	return []Throttle{ThrottlePower, ThrottleThermal, ThrottleHardware, ThrottleClocks}
}

// String names the reasons in the set, such as "power,thermal". The names are
// fit for metric labels, and the empty set has an empty one.
func (t Throttle) String() string {
	var names []string
	for i, name := range [...]string{"power", "thermal", "hardware", "clocks"} {
		if t&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return strings.Join(names, ",")
}
