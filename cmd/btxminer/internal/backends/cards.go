package backends

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"btxminer/device"
	"btxminer/device/gpus"
	"btxminer/internal/hardware"
)

// merge adds one back end's cards to those of the better back ends. A card that
// is listed already stays as it is, unless only the newcomer can use it.
func merge(cards, fresh []gpus.Card) []gpus.Card {
	twinned := map[int]bool{}
	for _, card := range fresh {
		twin := -1
		for i, known := range cards {
			if samePlace(known.Info(), card.Info()) || !twinned[i] && sameModel(known.Info(), card.Info()) {
				twin = i
				break
			}
		}
		if twin < 0 {
			cards = append(cards, card)
			continue
		}
		twinned[twin] = true
		if cards[twin].Unusable != nil && card.Unusable == nil {
			cards[twin] = card
		}
	}
	return cards
}

func samePlace(a, b device.Info) bool { return a.At(b.PCI) }

// sameModel pairs cards across back ends where one gives no bus address, as on
// macOS, whose OpenCL may add "Compute Engine" to a name.
func sameModel(a, b device.Info) bool {
	return a.Backend != b.Backend && (a.PCI == "" || b.PCI == "") && a.Name == strings.TrimSuffix(b.Name, " Compute Engine")
}

// The kinds of card, best first.
const (
	discrete = iota
	integrated
	notGPU
)

func rank(info device.Info) int {
	switch {
	case !info.GPU:
		return notGPU
	case info.Integrated:
		return integrated
	default:
		return discrete
	}
}

func bestRank(devices []device.Device) int {
	best := notGPU
	for _, d := range devices {
		best = min(best, rank(d.Info()))
	}
	return best
}

// A numbered device has its place in the inventory as its index, so that one
// number names one card across back ends.
type numbered struct {
	device.Device
	index int
}

func renumbered(d device.Device, index int) numbered {
	if n, ok := d.(numbered); ok {
		d = n.Device
	}
	return numbered{d, index}
}

func (n numbered) Info() device.Info {
	info := n.Device.Info()
	info.Index = n.index
	return info
}

// lookUp returns the place among found of the device with an index or a PCI id,
// or -1 if there is none.
func lookUp(found []Found, name string) (int, error) {
	if index, err := strconv.ParseUint(name, 10, 31); err == nil {
		return slices.IndexFunc(found, func(f Found) bool { return f.Info().Index == int(index) }), nil
	}
	if _, ok := hardware.ParsePCI(name); ok {
		return slices.IndexFunc(found, func(f Found) bool { return f.Info().At(name) }), nil
	}
	return -1, fmt.Errorf("device %.40q is neither an index nor a PCI id such as 0000:01:00.0", name)
}

func describe(d device.Device) string {
	info := d.Info()
	return fmt.Sprintf("%s device %d (%s)", info.Backend, info.Index, info.Name)
}
