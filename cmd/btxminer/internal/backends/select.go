package backends

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"btxminer/device"
)

// Select returns the devices to mine on, at least one, and logs the choice.
// A GPU that was asked for and cannot be used is an error.
func (v Inventory) Select() ([]device.Device, error) {
	o := v.options
	if o.Backend != auto {
		if len(o.Devices) > 0 {
			return v.named(o.Devices)
		}
		return v.usable(o.Backend, o.Log)
	}
	last := len(v.Devices) - 1
	processor := v.Devices[last].Device
	if v.Devices = v.Devices[:last]; len(o.Devices) > 0 {
		return v.named(o.Devices)
	}
	if best := v.bestGPUs(o.Log); len(best) > 0 {
		o.Log.Info("using the GPUs", "count", len(best))
		return best, nil
	}
	if o.Kernel != "" && slices.ContainsFunc(v.Devices, func(f Found) bool { return f.Info().GPU }) {
		return nil, fmt.Errorf("no GPU can mine with --kernel %.80s: %s", o.Kernel, v.summary())
	}
	o.Log.Info("using the CPU: no usable GPU was found")
	return []device.Device{processor}, nil
}

// WithUnusable adds to a choice of GPUs those that it has passed over as unusable,
// for a run that shows such cards and tries them again.
func (v Inventory) WithUnusable(chosen []device.Device) (all []device.Device) {
	best := bestRank(chosen)
	if len(v.options.Devices) > 0 || best == notGPU {
		return chosen
	}
	for _, found := range v.Devices {
		info := found.Info()
		// Only its place on the bus tells a card that could not be identified from its neighbours.
		if found.Unusable != nil && rank(info) <= best && info.PCI != "" || Among(chosen, info) {
			all = append(all, found.Device)
		}
	}
	return all
}

// Among reports whether a device is one of some others.
func Among(devices []device.Device, info device.Info) bool {
	return slices.ContainsFunc(devices, func(d device.Device) bool { return d.Info().ID() == info.ID() })
}

// named returns exactly the devices that the user named.
func (v Inventory) named(names []string) ([]device.Device, error) {
	var places []int
	var chosen []device.Device
	for _, name := range names {
		name = strings.TrimSpace(name)
		place, err := lookUp(v.Devices, name)
		switch {
		case err != nil:
			return nil, err
		case place < 0:
			return nil, fmt.Errorf("there is no device %s: %s", name, v.summary())
		case v.Devices[place].Unusable != nil:
			return nil, fmt.Errorf("%s cannot mine: %w", describe(v.Devices[place]), v.Devices[place].Unusable)
		case slices.Contains(places, place):
			return nil, fmt.Errorf("%s is named twice", describe(v.Devices[place]))
		}
		places, chosen = append(places, place), append(chosen, v.Devices[place].Device)
	}
	return chosen, nil
}

// usable returns every device of one back end that can mine.
func (v Inventory) usable(backend string, log *slog.Logger) ([]device.Device, error) {
	if len(v.Absent) > 0 {
		return nil, fmt.Errorf("the %s back end cannot mine: %w%s", backend, v.Absent[0].Reason, v.obstacle())
	}
	if !slices.ContainsFunc(v.Devices, func(f Found) bool { return f.Unusable == nil }) {
		return nil, fmt.Errorf("the %s back end cannot mine: %s", backend, v.summary())
	}
	var chosen []device.Device
	for _, found := range v.Devices {
		if found.Unusable != nil {
			warnUnusable(log, found)
			continue
		}
		chosen = append(chosen, found.Device)
	}
	return chosen, nil
}

// bestGPUs returns the usable discrete GPUs, or else the integrated ones, and
// logs each GPU or broken driver that it passes over.
func (v Inventory) bestGPUs(log *slog.Logger) []device.Device {
	for _, absence := range v.Absent {
		if absence.broken() {
			log.Warn("a GPU back end does not work", "backend", absence.Backend, "reason", absence.Reason)
		}
	}
	var chosen []device.Device
	for _, found := range v.Devices {
		switch info := found.Info(); {
		case !info.GPU:
		case found.Unusable != nil:
			warnUnusable(log, found)
		case len(chosen) > 0 && rank(info) > rank(chosen[0].Info()):
			log.Info("leaving an integrated GPU idle; --devices can name it", "device", describe(found))
		default:
			chosen = append(chosen, found.Device)
		}
	}
	for _, gpu := range v.missed(chosen) {
		log.Warn("a GPU is there, but no driver reaches it", "device", gpu.Name, "reason", gpu.Reason)
	}
	return chosen
}

func warnUnusable(log *slog.Logger, found Found) {
	log.Warn("a device cannot mine", "device", describe(found), "reason", found.Unusable)
}

// summary says in one line what was found and what was not.
func (v Inventory) summary() string {
	var parts []string
	for _, found := range v.Devices {
		if found.Unusable != nil {
			parts = append(parts, fmt.Sprintf("%s: %v", describe(found), found.Unusable))
		} else {
			parts = append(parts, "found "+describe(found))
		}
	}
	for _, absence := range v.Absent {
		parts = append(parts, fmt.Sprintf("%s: %v", absence.Backend, absence.Reason))
	}
	return strings.Join(parts, "; ") + v.obstacle()
}
