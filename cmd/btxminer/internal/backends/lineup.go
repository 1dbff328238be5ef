package backends

import (
	"context"
	"fmt"
	"log/slog"
	"slices"

	"btxminer/device"
)

// A Lineup is the devices of a run that goes on for months: those that can mine, and
// those that should and cannot, which it shows and waits for. Disabled cards are among
// them, to keep their places in lists.
type Lineup struct {
	Devices []Found
	ever    []Found // so that an id names one card for the whole run
}

// A missing device stands in for a card that no driver lists.
type missing struct {
	info   device.Info
	reason error
}

func (m missing) Info() device.Info            { return m.info }
func (m missing) Open() (device.Engine, error) { return nil, m.reason }

// missingCard guesses the card's back end, which is part of its id, from all that is known.
func (v Inventory) missingCard(pci string, reason error) Found {
	info := device.Info{Backend: v.options.Backend, Name: "missing GPU", PCI: pci, GPU: true}
	if i := slices.IndexFunc(v.Unreached, func(u Unreached) bool { return u.PCI == pci }); i >= 0 {
		info.Backend, info.Name = v.Unreached[i].Backend, v.Unreached[i].Name
	} else if i := slices.IndexFunc(v.Absent, Absence.broken); i >= 0 && !slices.ContainsFunc(v.Devices, isGPU) {
		info.Backend = v.Absent[i].Backend
	} else if i := slices.IndexFunc(v.Devices, isGPU); i >= 0 {
		info.Backend = v.Devices[i].Info().Backend
	} else if info.Backend == auto {
		info.Backend = nvidia.backend
	}
	for _, found := range v.Devices {
		if isGPU(found) {
			info.Index++
		}
	}
	return Found{Device: missing{info, reason}, Unusable: reason, Missing: true}
}

func isGPU(f Found) bool { return f.Info().GPU }

// Choosing returns the inventory with another choice among its devices, and another log for it.
func (v Inventory) Choosing(names []string, enabled func(device.Info) bool, log *slog.Logger) Inventory {
	v.options.Devices, v.options.Enabled, v.options.Log = names, enabled, log
	return v
}

// Lineup is Select for such a run, after its earlier lineup. It fails only if nothing can
// mine. Unless the devices are named, it misses cards while it has fewer than expected.
func (v Inventory) Lineup(earlier Lineup, expected int) (Lineup, error) {
	all, err := v.lookUpAll(v.options.Devices)
	if err == nil && len(all) == 0 {
		all, err = v.unnamed(expected)
	}
	if err == nil && !slices.ContainsFunc(all, func(f Found) bool { return f.Unusable == nil && v.options.Enabled(f.Info()) }) {
		_, err = v.Select()
	}
	if err != nil {
		return Lineup{}, err
	}
	return earlier.numbering(all), nil
}

// unnamed returns what choose does, with the cards that would be chosen if they worked.
func (v Inventory) unnamed(expected int) (all []Found, _ error) {
	chosen, err := v.choose()
	if err != nil || v.options.Backend == cpuBackend {
		return asFound(chosen), err
	}
	best := bestRank(chosen)
	for _, found := range v.Devices {
		info := found.Info()
		// Only its place on the bus tells a card that could not be identified from its neighbours.
		if found.Unusable != nil && info.GPU && rank(info) <= best && info.PCI != "" || Among(chosen, info) {
			all = append(all, found)
		}
	}
	for _, u := range v.Unreached {
		if !u.builtIn && (!u.withheld || best == notGPU) {
			all = append(all, v.missingCard(u.PCI, fmt.Errorf("no driver reaches it: %s", u.Reason)))
		}
	}
	if i := slices.IndexFunc(v.Absent, Absence.broken); i >= 0 && best != discrete && !slices.ContainsFunc(all, func(f Found) bool { return f.Unusable != nil }) {
		all = append(all, v.missingCard("", fmt.Errorf("the %s driver does not work: %w", v.Absent[i].Backend, v.Absent[i].Reason)))
	}
	for range expected - len(slices.DeleteFunc(slices.Clone(all), func(f Found) bool { return !isGPU(f) })) {
		all = append(all, v.missingCard("", fmt.Errorf("a list of settings has values for %d cards, and fewer were found", expected)))
	}
	return all, nil
}

func asFound(devices []device.Device) (all []Found) {
	for _, d := range devices {
		all = append(all, Found{Device: d})
	}
	return all
}

// numbering gives each card the index that it has had before, and a new one its own
// unless that is taken. A missing card whose place is unknown has no lasting claim to one.
func (l Lineup) numbering(all []Found) Lineup {
	next := Lineup{slices.Clone(all), slices.Clone(l.ever)}
	known := twins(all, l.ever, func(a, b device.Info) bool { return a.Backend == b.Backend && sameCard(a, b) })
	var nameless []Found
	for _, missing := range []bool{false, true} {
		for i, f := range all {
			if f.Missing != missing {
				continue
			}
			if known[i] >= 0 {
				f.Device = renumbered(f.Device, l.ever[known[i]].Info().Index)
			}
			for known[i] < 0 && (Among(next.ever, f.Info()) || Among(nameless, f.Info())) {
				f.Device = renumbered(f.Device, f.Info().Index+1)
			}
			if next.Devices[i] = f; f.Missing && f.Info().PCI == "" {
				nameless = append(nameless, f)
			} else if known[i] < 0 {
				next.ever = append(next.ever, f)
			}
		}
	}
	return next
}

func sameCard(a, b device.Info) bool {
	return samePlace(a, b) || sameModel(a, b) || sameModel(b, a) || a.PCI == "" && b.PCI == "" && a.Name == b.Name
}

// twins returns for each of some devices its place among others, or -1. No place is given twice.
func twins(some, others []Found, same func(a, b device.Info) bool) (places []int) {
	for _, f := range some {
		place := -1
		for i, other := range slices.Backward(others) {
			if same(f.Info(), other.Info()) && !slices.Contains(places, i) {
				place = i
			}
		}
		places = append(places, place)
	}
	return places
}

// Again surveys the machine anew. A card that was found before stays, and one that was
// usable stays so: it may be the miner itself that has it now, and if it has failed its
// supervisor knows more than a survey does.
func (v Inventory) Again(ctx context.Context) (Inventory, error) {
	fresh, err := v.machine.survey(ctx, v.options)
	if err != nil {
		return v, err
	}
	var gone []Found
	for i, place := range twins(v.Devices, fresh.Devices, sameCard) {
		switch old := v.Devices[i]; {
		case place < 0:
			gone = append(gone, old)
			fresh.Unreached = slices.DeleteFunc(fresh.Unreached, func(u Unreached) bool { return old.Info().At(u.PCI) })
		case old.Unusable == nil:
			old.Device = renumbered(old.Device, fresh.Devices[place].Info().Index)
			fresh.Devices[place] = old
		}
	}
	end := slices.IndexFunc(fresh.Devices, func(f Found) bool { return f.Info().Backend == cpuBackend })
	if end < 0 {
		end = len(fresh.Devices)
	}
	for i, old := range gone {
		old.Device = renumbered(old.Device, end+i)
		fresh.Devices = slices.Insert(fresh.Devices, end+i, old)
	}
	if len(gone) > 0 {
		fresh.Absent = slices.DeleteFunc(fresh.Absent, func(a Absence) bool { return a.Backend == v.options.Backend })
	}
	return fresh, nil
}
