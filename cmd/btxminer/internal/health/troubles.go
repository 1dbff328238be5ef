// Package health tells from snapshots what is wrong with a rig and what has
// happened to it. /healthz, the page and the notifications all draw on it.
package health

import (
	"fmt"
	"slices"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

// A Trouble is something that needs a person.
type Trouble struct {
	Text   string `json:"text"`
	Detail string `json:"detail"` // may be a pool's or a driver's words
	Fatal  bool   `json:"fatal"`  // the rig earns nothing

	key    string        // the same for as long as it lasts
	passed string        // what to say afterwards
	grace  time.Duration // how long it may last before it is news
}

func (t Trouble) String() string {
	if t.Detail == "" {
		return t.Text
	}
	return t.Text + ": " + t.Detail
}

// Troubles returns what one snapshot shows to be wrong, the worst first. A planned
// pause is no trouble.
func Troubles(s stats.Snapshot) (all []Trouble) {
	earners, kind := s.Devices, "device"
	// The CPU that stands in for cards with a dead driver earns next to nothing.
	if cards := slices.DeleteFunc(slices.Clone(s.Devices), isCPU); len(cards) > 0 && len(cards) < len(s.Devices) {
		earners, kind = cards, "card"
	}
	switch {
	case !s.Source.Working:
		all = append(all, Trouble{key: "work", Text: "no work", Detail: s.Source.Reason, passed: "there is work again", Fatal: true, grace: 30 * time.Second})
	case !slices.ContainsFunc(earners, sound): // a start, with its self-test, may take minutes
		all = append(all, Trouble{key: "stalled", Text: "no " + kind + " is mining", passed: "mining again", Fatal: true, grace: 5 * time.Minute})
	}
	for _, d := range s.Devices {
		if d.State == stats.LeftOut || d.State == stats.Unfit {
			all = append(all, Trouble{key: "out " + d.ID, Text: name(d) + " is left out", Detail: d.Reason, passed: name(d) + " is no longer left out"})
		}
		if d.State == stats.Hot || d.Held(hardware.HoldHeat) {
			all = append(all, Trouble{key: "hot " + d.ID, Text: name(d) + " is too hot to mine", Detail: temperatures(d), passed: name(d) + " has cooled"})
		}
	}
	if s.Source.Backup { // also while that has no job, or its failure would read as good news
		all = append(all, Trouble{key: "backup", Text: "on the backup " + s.Source.Name, passed: "back at the first pool or node", grace: 15 * time.Second})
	}
	return all
}

func isCPU(d stats.Device) bool { return d.Backend == "cpu" }

// sound reports whether a device works, or would but for a planned pause.
func sound(d stats.Device) bool {
	return d.State == stats.Mining || d.State == stats.Loading || d.State == stats.Paused ||
		d.State != stats.LeftOut && slices.ContainsFunc(d.Holds, hardware.Hold.Planned)
}

func name(d stats.Device) string {
	if d.Name == "" {
		return d.ID
	}
	return d.ID + " (" + d.Name + ")"
}

func temperatures(d stats.Device) (words string) {
	if d.Celsius != nil {
		words = fmt.Sprintf("%.0f °C", *d.Celsius)
		if d.MemoryCelsius != nil {
			words += fmt.Sprintf(", memory %.0f °C", *d.MemoryCelsius)
		}
	}
	return words
}
