package backends

import (
	"context"
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device/gpus"
)

func TestCardsThatComeLateAreTakenOn(t *testing.T) {
	first, second := card("cuda", "A", "0000:01:00.0", discrete, nil), card("cuda", "B", "0000:02:00.0", discrete, nil)
	builtIn, radeon := card("opencl", "UHD", "0000:00:02.0", integrated, nil), card("opencl", "RX", "", discrete, nil)
	busy := card("cuda", "B", "0000:02:00.0", discrete, errors.New("busy"))
	one, two, small := sighting{vendor: nvidia, pci: "0000:01:00.0"}, sighting{vendor: nvidia, pci: "0000:02:00.0"}, sighting{vendor: intel, pci: "0000:00:02.0"}
	type cards = []gpus.Card
	for name, c := range map[string]struct {
		before  fakeMachine
		after   cards
		options Options
		want    string // empty if it must not look at all
	}{
		"no driver yet":        {before: fakeMachine{shown: []sighting{one, two}}, after: cards{first, second}, want: "cuda:0:A cuda:1:B"},
		"a driver that fails":  {before: fakeMachine{cuda: errors.New("999")}, after: cards{first}, want: "cuda:0:A"},
		"only a node shows it": {before: fakeMachine{shown: []sighting{{vendor: nvidia}}}, after: cards{first}, want: "cuda:0:A"},
		"on the built-in GPU":  {before: fakeMachine{cards: cards{builtIn}, shown: []sighting{small, one}}, after: cards{first, builtIn}, want: "cuda:0:A"},
		"its index is taken":   {before: fakeMachine{cards: cards{second}, shown: []sighting{one, two}}, after: cards{first, second}, want: "cuda:0:B cuda:1:A"},
		"it was unusable":      {before: fakeMachine{cards: cards{first, busy}}, after: cards{first, second}, want: "cuda:0:A cuda:1:B"},
		"beside one with no address": {
			before: fakeMachine{cards: cards{radeon}, shown: []sighting{{vendor: amd, pci: "0000:03:00.0"}, one}},
			after:  cards{first, radeon}, want: "opencl:0:RX cuda:0:A",
		},
		"no GPU":                   {},
		"an idle built-in GPU":     {before: fakeMachine{cards: cards{first}, shown: []sighting{small, one}}},
		"the CPU was asked for":    {before: fakeMachine{shown: []sighting{one}}, options: Options{Backend: "cpu"}},
		"the cards were asked for": {before: fakeMachine{cards: cards{first}, shown: []sighting{one, two}}, options: Options{Devices: []string{"0"}}},
	} {
		synctest.Test(t, func(t *testing.T) {
			began := time.Now()
			list := func(ctx context.Context, backend string, options gpus.Options) ([]gpus.Card, error) {
				if time.Since(began) < time.Minute {
					return c.before.list(ctx, backend, options)
				}
				return (&fakeMachine{cards: c.after}).list(ctx, backend, options)
			}
			inventory, err := machine{list, func() []sighting { return c.before.shown }}.survey(t.Context(), c.options)
			if err != nil {
				t.Fatal(err)
			}
			chosen, err := inventory.Select()
			if err != nil {
				t.Fatal(err)
			}
			ctx, stop := context.WithTimeout(t.Context(), time.Hour)
			defer stop()
			got, took := slices.Collect(inventory.Improvements(ctx, chosen)), time.Since(began)
			if c.want == "" && took > 0 || c.want != "" && (len(got) != 1 || labels(got[0]) != c.want || took > 75*time.Second) {
				t.Errorf("%s: got %v after %v, want %q", name, got, took, c.want)
			}
		})
	}
}
