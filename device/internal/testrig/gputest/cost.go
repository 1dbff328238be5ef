package gputest

import (
	"fmt"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/internal/testrig/sass"
)

// A Tracer is an interpreted card, which knows how often it ran each line of PTX.
type Tracer interface {
	Facts() driver.Facts
	Lines(kernel string) map[int]uint64
}

// A Cost is what a kernel may spend on a unit of work, in one thread's instructions.
type Cost struct {
	Program, Kernel string
	Unit            string
	Arithmetic      float64 // as the algorithm is written, at one instruction for each step that a card has one for
	Most            float64 // on any card
	MostALU         float64 // on 8.6; 12.0 leaves its additions there
}

// Check counts the machine code of so many units, which the card has run in
// whole warps, and logs it for scripts/gpu-cost.
func (c Cost) Check(t *testing.T, card Tracer, units int) {
	t.Helper()
	code, err := card.Facts().Code(c.Program)
	check(t, err)
	report := fmt.Sprintf("%s, instructions for %s: %.6g of arithmetic", c.Kernel, c.Unit, c.Arithmetic)
	for _, capability := range []int{86, 120} {
		warps := sass.Disassemble(t, code, capability)[c.Kernel].Weigh(card.Lines(c.Kernel)).Total()
		each := sass.Mix{}.Plus(32/float64(units), warps)
		report += fmt.Sprintf("\nsm_%d: %.0f, of which ALU %.0f and multiplier %.0f", capability, each.All, each.ALU, each.FMA)
		if each.All < 0.9*c.Arithmetic || each.All > c.Most || capability == 86 && each.ALU > c.MostALU {
			t.Errorf("sm_%d: %+v, want %+v", capability, each, c)
		}
	}
	t.Log(report)
}
