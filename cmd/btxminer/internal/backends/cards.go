package backends

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"btxminer/device"
	"btxminer/device/gpus"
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

func samePlace(a, b device.Info) bool {
	address, ok := parsePCI(a.PCI)
	return ok && address.holds(b)
}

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

func (n numbered) Info() device.Info {
	info := n.Device.Info()
	info.Index = n.index
	return info
}

// A pciAddress is a domain, bus, slot and function.
type pciAddress [4]uint64

var pciPattern = regexp.MustCompile(`^(?:([[:xdigit:]]{1,8}):)?([[:xdigit:]]{1,2}):([[:xdigit:]]{1,2})(?:\.([0-7]))?$`)

// parsePCI reads an address as lspci, nvidia-smi or a driver writes it.
func parsePCI(s string) (address pciAddress, ok bool) {
	parts := pciPattern.FindStringSubmatch(s)
	if parts == nil {
		return address, false
	}
	for i, digits := range parts[1:] {
		address[i], _ = strconv.ParseUint(digits, 16, 32) // a part left out is zero
	}
	return address, true
}

func (a pciAddress) holds(info device.Info) bool {
	address, ok := parsePCI(info.PCI)
	return ok && address == a
}

// lookUp returns the place among found of the device with an index or a PCI id,
// or -1 if there is none.
func lookUp(found []Found, name string) (int, error) {
	if index, err := strconv.ParseUint(name, 10, 31); err == nil {
		return slices.IndexFunc(found, func(f Found) bool { return f.Info().Index == int(index) }), nil
	}
	if address, ok := parsePCI(name); ok {
		return slices.IndexFunc(found, func(f Found) bool { return address.holds(f.Info()) }), nil
	}
	return -1, fmt.Errorf("device %.40q is neither an index nor a PCI id such as 0000:01:00.0", name)
}

func describe(d device.Device) string {
	info := d.Info()
	return fmt.Sprintf("%s device %d (%s)", info.Backend, info.Index, info.Name)
}
