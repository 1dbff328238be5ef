// Package sensors reads the temperature, power, fan and clocks of graphics
// cards. Cards are named by PCI id, because every API numbers them differently.
package sensors

import (
	"context"
	"errors"
	"math"
	"strconv"
	"strings"

	"btxminer/internal/hardware"
)

// ErrNoSensors means that nothing on this machine reports on the card.
var ErrNoSensors = errors.New("no sensors found")

// A Reader reads the sensors of cards. It is safe for concurrent use.
type Reader interface {
	// Read samples the card with the given PCI id, such as 0000:01:00.0. It
	// returns once ctx ends, even if the driver hangs.
	Read(ctx context.Context, pci string) (Reading, error)
	Close() error
}

type (
	// A Reading is one sample of a card. Its zero value knows nothing.
	Reading = hardware.Reading
	// A Value is a figure that a card may not report.
	Value = hardware.Value
	// Throttle is a set of reasons why a card holds its clocks down.
	Throttle = hardware.Throttle
)

// The reasons for throttling.
const (
	ThrottlePower    = hardware.ThrottlePower
	ThrottleThermal  = hardware.ThrottleThermal
	ThrottleHardware = hardware.ThrottleHardware
	ThrottleClocks   = hardware.ThrottleClocks
)

// Throttles lists every reason, each on its own.
func Throttles() []Throttle { return hardware.Throttles() }

// Known returns the Value of a figure that was reported.
func Known(v float64) Value { return hardware.Known(v) }

// parseValue takes anything but a finite number as unknown.
func parseValue(s string) Value {
	v, err := strconv.ParseFloat(strings.TrimSpace(s), 64)
	if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
		return Value{}
	}
	return Known(v)
}
