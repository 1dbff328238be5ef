package autolykos

import (
	"fmt"
	"math"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/table"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
)

// The most that an element and a hash may ask of the ALU pipe, which bounds both.
const elementALU, hashALU = 127_000, 6_900

// BLAKE2b mixes 96 times in 22 steps of 32 bits. A pick takes four steps to find,
// two loads and eight additions.
func TestAutolykosCost(t *testing.T) {
	const compression, units = 96 * 22, 32
	card := ptx.NewCard(86)
	puzzle := autolykos.Puzzle{Msg: pow.Bytes32{1}, Height: 7, N: units}
	oneTable := gpu.Options{TableMemory: units * table.ElementBytes}
	lanes, err := devicetest.Open(t, newDevice(card, oneTable)).Load(t.Context(), puzzle, device.LoadOptions{})
	if err == nil {
		_, err = lanes[0].(device.Searcher).Search(t.Context(), pow.Span{Count: threads}, pow.Number{}, func(pow.Hit) {})
	}
	if err != nil {
		t.Fatal(err)
	}
	gputest.Cost{
		Program: "autolykos", Kernel: "autolykos_fill", Unit: "an element",
		Arithmetic: 65 * compression, Most: 142_000, MostALU: elementALU,
	}.Check(t, card, units)
	gputest.Cost{
		Program: "autolykos", Kernel: "autolykos_search", Unit: "a hash",
		Arithmetic: 3*compression + 33*14, Most: 8_300, MostALU: hashALU,
	}.Check(t, card, threads)
}

// A modelCard is a real card's figures. Its driver and display hold 400 MB.
type modelCard struct {
	name             string
	units            int
	clock, bandwidth float64 // a second
	memory           uint64
}

var (
	rtx3070 = modelCard{"RTX 3070, 8 GB", 46, 1.725e9, 448e9, 8<<30 - 400e6}
	rtx3060 = modelCard{"RTX 3060, 12 GB", 28, 1.777e9, 360e9, 12<<30 - 400e6}
	rtx4060 = modelCard{"RTX 4060 Ti, 16 GB", 34, 2.535e9, 288e9, 16<<30 - 400e6}
	rtx4090 = modelCard{"RTX 4090, 24 GB", 128, 2.52e9, 1008e9, 24<<30 - 400e6}
)

// seconds is how long a launch takes: the longer of its arithmetic and its reads.
func (c modelCard) seconds(nonces, elements float64) float64 {
	const lanes, readBytes = 64, 64
	return max((nonces*hashALU+elements*elementALU)/(lanes*float64(c.units)*c.clock), nonces*33*readBytes/c.bandwidth)
}

// TestIdleCost runs the engine on each model card for one long block, and from what
// it built when, works out the wait over blocks that come at random.
func TestIdleCost(t *testing.T) {
	const blockTime = 120.0
	report := "A MODEL of the time for which a card stops to build Ergo's table, at height 1,900,000. A launch takes the longer of\n" +
		"its ALU instructions, at 64 a cycle and unit, and 33 reads of 64 bytes for each hash. Blocks come at random, every 120 s."
	for _, card := range []modelCard{rtx3070, rtx3060, rtx4060, rtx4090} {
		onTimedCard(t, card, gpu.Options{}, func(m *timedMiner) {
			m.load(height)
			whole := m.Busy.Seconds()
			m.mine(longBlock)
			part, over := m.ahead/mainnetN, m.aheadUntil.Seconds()-whole
			early := blockTime / over * -math.Expm1(-over/blockTime) // the share of that part that an average block leaves time for
			before, after := -math.Expm1(-whole/blockTime), -math.Expm1(-whole*(1-part*early)/blockTime)
			report += fmt.Sprintf("\n%s: a table takes %.1f s, and %.0f%% of the next is built in %.1f s; idle %.2f%%, and %.2f%% without that",
				card.name, whole, 100*part, over, 100*after, 100*before)
			if after > before*(1-0.9*part) || card.memory > 16e9 && part != 1 {
				t.Errorf("%s is idle for %.2f%% of the time", card.name, 100*after)
			}
		})
	}
	t.Log(report)
}
