package overclock

import (
	"cmp"
	"math"

	"btxminer/internal/hardware"
)

// The steering's gains, in percent for each degree: of change, and of error at each reading.
const proportional, integral = 2, 0.25

const slowestSteered, firstSteered = 30, 60 // percent

// A fanControl decides who has a card's fan, and how fast a steered one turns.
type fanControl struct {
	withCard bool
	speed    float64 // zero until it has been steered
	last     hardware.Value
}

// observe takes a reading, and whether the card is paused or too hot.
func (f *fanControl) observe(wanted Settings, celsius hardware.Value, held bool) {
	f.withCard = held || !celsius.Known
	if target := wanted[FanTarget]; target.asked() && !f.withCard {
		change := integral * (celsius.Value - float64(target.N))
		if f.last.Known {
			change += proportional * (celsius.Value - f.last.Value)
		}
		f.speed = min(max(cmp.Or(f.speed, firstSteered)+change, float64(slowest(wanted))), 100)
	}
	f.last = celsius
}

func slowest(wanted Settings) int {
	if wanted[Fan].Kind == Fixed {
		return wanted[Fan].N
	}
	return slowestSteered
}

// value returns what the fan is to be set to.
func (f *fanControl) value(wanted Settings) Value {
	switch steered := wanted[FanTarget].asked(); {
	case f.withCard && (steered || wanted[Fan].asked()):
		return Value{Kind: Auto}
	case !steered:
		return wanted[Fan]
	}
	return Number(max(int(math.Round(cmp.Or(f.speed, firstSteered))), slowest(wanted)))
}
