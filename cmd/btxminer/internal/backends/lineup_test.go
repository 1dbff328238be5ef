package backends

import (
	"errors"
	"strings"
	"testing"

	"btxminer/device/gpus"
)

// lineups returns the lineup on a machine and, after an arrow, each that follows as its cards change.
// A question mark is a missing card, and an exclamation mark an unusable one.
func lineups(t *testing.T, m fakeMachine, options Options, expected int, later ...[]gpus.Card) string {
	t.Helper()
	var lineup Lineup
	var steps []string
	inventory, err := m.survey(options)
	for i := 0; err == nil; i++ {
		if lineup, err = inventory.Lineup(lineup, expected); err != nil {
			break
		}
		var all []string
		for _, f := range lineup.Devices {
			if f.Missing {
				all = append(all, f.Info().ID()+"?"+f.Info().PCI)
			} else if f.Unusable != nil {
				all = append(all, label(f)+"!")
			} else {
				all = append(all, label(f))
			}
		}
		if steps = append(steps, strings.Join(all, " ")); i == len(later) {
			return strings.Join(steps, " -> ")
		}
		m.cards, m.cuda = later[i], nil
		inventory, err = inventory.Again(t.Context())
	}
	return err.Error()
}

func TestALineupShowsTheCardsThatItMissesAndTakesThemOn(t *testing.T) {
	a, b := card("cuda", "A", "0000:01:00.0", discrete, nil), card("cuda", "B", "0000:02:00.0", discrete, nil)
	builtIn, radeon := card("opencl", "UHD", "0000:00:02.0", integrated, nil), card("opencl", "RX", "", discrete, nil)
	busy := card("cuda", "B", "0000:02:00.0", discrete, errors.New("busy"))
	one, two := sighting{vendor: nvidia, pci: "0000:01:00.0"}, sighting{vendor: nvidia, pci: "0000:02:00.0"}
	ryzen, tenants := sighting{vendor: amd, pci: "0000:0e:00.0", builtIn: true}, sighting{vendor: nvidia, pci: "0000:02:00.0", withheld: true}
	type cards = []gpus.Card
	type shown = []sighting
	named := func(names ...string) Options { return Options{Devices: names} }
	for name, c := range map[string][2]string{
		"no driver yet":        {lineups(t, fakeMachine{shown: shown{one, two}}, Options{}, 0, cards{b, a}), "cpu cuda:0?0000:01:00.0 cuda:1?0000:02:00.0 -> cuda:1:B cuda:0:A"},
		"a driver that fails":  {lineups(t, fakeMachine{cuda: errors.New("999")}, Options{}, 0, cards{a}), "cpu cuda:0? -> cuda:0:A"},
		"only a node shows it": {lineups(t, fakeMachine{shown: shown{{vendor: nvidia}}}, Options{}, 0, cards{a}), "cpu cuda:0? -> cuda:0:A"},
		"on the built-in GPU":  {lineups(t, fakeMachine{cards: cards{builtIn}, shown: shown{one}}, Options{}, 0, cards{a, builtIn}), "opencl:0:UHD cuda:1?0000:01:00.0 -> cuda:1:A"},
		"its index is taken":   {lineups(t, fakeMachine{cards: cards{b}, shown: shown{one, two}}, Options{}, 0, cards{a, b}), "cuda:0:B cuda:1?0000:01:00.0 -> cuda:1:A cuda:0:B"},
		"it was unusable":      {lineups(t, fakeMachine{cards: cards{a, busy}}, Options{}, 0, cards{a, b}), "cuda:0:A cuda:1:B! -> cuda:0:A cuda:1:B"},
		"all are unusable":     {lineups(t, fakeMachine{cards: cards{busy}}, Options{}, 0), "cuda:0:B! cpu"},
		"the miner holds it":   {lineups(t, fakeMachine{cards: cards{b}}, Options{}, 0, cards{busy}), "cuda:0:B -> cuda:0:B"},
		"it falls off the bus": {lineups(t, fakeMachine{cards: cards{a, b}}, Options{Backend: "cuda"}, 0, cards{b}, cards{}), "cuda:0:A cuda:1:B -> cuda:1:B cuda:0:A -> cuda:1:B cuda:0:A"},
		"no address":           {lineups(t, fakeMachine{cards: cards{radeon, radeon}}, Options{}, 0, cards{a, radeon, radeon}), "opencl:0:RX opencl:1:RX -> cuda:0:A opencl:0:RX opencl:1:RX"},
		"named by PCI id":      {lineups(t, fakeMachine{cards: cards{b}}, named("1:0", "2:0"), 0, cards{a, b}), "cuda:1?0000:01:00.0 cuda:0:B -> cuda:1:A cuda:0:B"},
		"named by index":       {lineups(t, fakeMachine{cards: cards{b}}, named("0", "1"), 0, cards{a, b}), "cuda:0:B cuda:1? -> cuda:1:A cuda:0:B"},
		"a list expects it":    {lineups(t, fakeMachine{cards: cards{a}}, Options{}, 2, cards{a, b}), "cuda:0:A cuda:1? -> cuda:0:A cuda:1:B"},
		"none of the named":    {lineups(t, fakeMachine{cards: cards{b}}, named("1:0"), 0)[:23], "there is no device 1:0:"},

		"no GPU":                {lineups(t, fakeMachine{}, Options{}, 0), "cpu"},
		"a Ryzen's own":         {lineups(t, fakeMachine{cards: cards{a}, shown: shown{one, ryzen}}, Options{}, 0), "cuda:0:A"},
		"only a Ryzen's own":    {lineups(t, fakeMachine{shown: shown{ryzen}}, Options{}, 0), "cpu"},
		"another tenant's":      {lineups(t, fakeMachine{cards: cards{a}, shown: shown{one, tenants}}, Options{}, 0), "cuda:0:A"},
		"a container with none": {lineups(t, fakeMachine{shown: shown{tenants}}, Options{}, 0), "cpu cuda:0?0000:02:00.0"},
		"the CPU was asked for": {lineups(t, fakeMachine{shown: shown{one}}, Options{Backend: "cpu"}, 2), "cpu"},
		"it was not asked for":  {lineups(t, fakeMachine{cards: cards{a}, shown: shown{one, two}}, named("0"), 0), "cuda:0:A"},
	} {
		if c[0] != c[1] {
			t.Errorf("%s:\n got %s\nwant %s", name, c[0], c[1])
		}
	}
	t.Setenv("CUDA_VISIBLE_DEVICES", "0")
	if got := lineups(t, fakeMachine{cards: cards{a}, shown: shown{one, two}}, Options{}, 0); got != "cuda:0:A" {
		t.Errorf("with a card hidden from CUDA: got %s", got)
	}
}
