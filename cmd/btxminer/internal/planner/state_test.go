package planner

import (
	"fmt"
	"testing"

	"github.com/spf13/pflag"

	"btxminer/cmd/btxminer/internal/backends"
	"btxminer/device"
	"btxminer/device/overclock"
)

type card struct {
	device.Device
	index, bus int
}

func (c card) Info() device.Info {
	return device.Info{Backend: "cuda", Index: c.index, PCI: fmt.Sprintf("0000:%02x:00.0", c.bus), GPU: true}
}

// stateOf has a card at each place on the bus, and misses those that are negative.
func stateOf(t *testing.T, args []string, buses ...int) (s state) {
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.settings.Tuning.Declare(flags)
	s.settings.Hardware.Declare(flags)
	if err := flags.Parse(args); err != nil {
		t.Fatal(err)
	}
	for i, bus := range buses {
		s.lineup.Devices = append(s.lineup.Devices, backends.Found{Device: card{index: i, bus: max(bus, -bus)}, Missing: bus < 0})
	}
	s.inventory.Devices = s.lineup.Devices
	return s
}

func TestNoCardGetsAValueThatMayBeAnothers(t *testing.T) {
	list := []string{"--power-limit=200,250,300"}
	whole := stateOf(t, list, 1, 2, 3)
	whole.deal(state{})
	for name, c := range map[string]struct {
		s, earlier state
		want       string
	}{
		"all there":               {whole, state{}, "200 250 300 "},
		"one missing":             {stateOf(t, list, 1, 3, -9), state{}, "_ _ _ "},
		"one missing, by name":    {stateOf(t, append(list, "-d", "01:00.0,02:00.0,03:00.0"), 1, -2, 3), state{}, "200 250 300 "},
		"one more, which is late": {stateOf(t, list, 1, 2, 3, 4), whole, "200 250 300 _ "},
	} {
		c.s.deal(c.earlier)
		var got string
		for _, f := range c.s.lineup.Devices {
			got += c.s.dealt[f.Info().ID()][overclock.PowerLimit].String() + " "
		}
		if got != c.want || (c.s.ambiguity != nil) != (got != "200 250 300 ") {
			t.Errorf("%s: got %s and %v", name, got, c.s.ambiguity)
		}
	}
}

func TestIndexesThatAreNotInPCIOrderDrawAWarning(t *testing.T) {
	for want, s := range map[string][]state{
		"0 is 0000:05:00.0, 1 is 0000:01:00.0": {stateOf(t, []string{"-d", "0"}, 5, 1), stateOf(t, []string{"--fan=60,70"}, 5, 1)},
		"": {
			stateOf(t, []string{"-d", "0"}, 1, 5), stateOf(t, []string{"--fan=60"}, 5, 1),
			stateOf(t, []string{"--fan=60,70", "-d", "01:00.0,05:00.0"}, 5, 1),
		},
	} {
		for i := range s {
			if got := s[i].misleadingOrder(); got != want {
				t.Errorf("case %d: got %q, want %q", i, got, want)
			}
		}
	}
}
