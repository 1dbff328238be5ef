package config

import (
	"fmt"
	"strings"
	"testing"

	"btxminer/device/overclock"
	"btxminer/internal/hardware"
)

func TestACardsOwnSettingsLieOverTheRigs(t *testing.T) {
	rig := Card{Intensity: 80, TempLimit: 90}
	rig.Overclock[overclock.PowerLimit], rig.Overclock[overclock.Fan] = overclock.Number(200), overclock.Number(70)
	plain := rig
	plain.Enabled = true
	own := Card{Enabled: true, Intensity: 50, TempLimit: 0}
	own.Overclock[overclock.PowerLimit] = overclock.Number(280)
	for name, content := range map[string]string{
		"a.yaml": "cards:\n  - pci: 01:00.0 # the hot one\n    name: top\n    PL: 280 W\n    fan: _\n    intensity: 50\n    Temp_Limit: 0\n    core-clock:\n  - {pci: '0A:00.0', enabled: no}\n",
		"a.json": `{"Cards": [{"power-limit": 280, "fan": 0, "intensity": 50, "temp-limit": 0, "PCI": "00000000:01:00.0"}, {"pci": "a:0", "enabled": false}]}`,
		"a.toml": "[[cards]]\npci = '01:00.0'\npower-limit = 280\nfan = '*'\nintensity = 50\ntemp-limit = 0\n[[cards]]\npci = '0a:00.0'\nenabled = false\n",
	} {
		for range 2 { // the second time from what --dry-run prints
			e, flags, err := load(t, name, content)
			if err != nil {
				t.Fatalf("%s: %v", name, err)
			}
			at := func(pci string) Card { return e.Cards.Over(rig, hardware.Info{PCI: pci}) }
			if at("0000:01:00.0") != own || at("0000:02:00.0") != plain || at("") != plain || at("0000:0a:00.0").Enabled {
				t.Errorf("%s: got %+v", name, e.Cards)
			}
			var printed strings.Builder
			if err := Print(&printed, flags, false); err != nil {
				t.Fatal(err)
			}
			name, content = name+".yaml", printed.String()
		}
	}
}

func TestMistakesInCardsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"cards:":             "<nil>",
		"cards: []":          "<nil>",
		"cards: [01:00.0]":   "each card has its PCI id",
		"cards: [{fan: 70}]": "each card has its PCI id",
		"cards: [{pci: 1}]":  `"1" is no PCI id`,
		"cards: [{pci: '1:0'}, {pci: '01:00.0'}]":     "0000:01:00.0 is listed twice",
		"cards: [{pci: '1:0', threads: 2}]":           `0000:01:00.0: a card has no setting "threads": it takes core-clock,`,
		"cards: [{pci: '1:0', fan: 170}]":             `a.yaml: cards: 0000:01:00.0: fan cannot be "170": want a percentage`,
		"cards: [{pci: '1:0', fan: [60, 70]}]":        "more than one fan",
		"cards: [{pci: '1:0', pl: 1, PowerLimit: 2}]": "more than one power-limit",
		"cards: [{pci: '1:0', pci: '2:0'}]":           "more than one pci",
		"cards: [{pci: '1:0', enabled: maybe}]":       "want true or false",
		"cards: [{pci: '1:0', fan: *}]":               "write _ to skip a card",
	} {
		if _, _, err := load(t, "a.yaml", content); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", content, err)
		}
	}
}

func FuzzCards(f *testing.F) {
	f.Add(`[{pci: "01:00.0", power-limit: 280, enabled: off}, {pci: "2:0", fan: auto}]`)
	f.Fuzz(func(t *testing.T, s string) {
		var first, again cardList
		if first.Set(s) == nil && (again.Set(first.String()) != nil || again.String() != first.String()) {
			t.Errorf("%q reads as %s, and that as %s", s, &first, &again)
		}
	})
}
