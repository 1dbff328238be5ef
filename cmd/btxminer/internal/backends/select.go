package backends

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"btxminer/device"
	"btxminer/internal/hardware"
)

// Select returns the devices to mine on, at least one, and logs the choice.
// A GPU that was asked for and cannot be used is an error.
func (v Inventory) Select() ([]device.Device, error) {
	chosen, err := v.choose()
	if chosen = slices.DeleteFunc(chosen, func(d device.Device) bool { return !v.options.Enabled(d.Info()) }); err == nil && len(chosen) == 0 {
		return nil, errAllDisabled
	}
	return chosen, err
}

var errAllDisabled = errors.New("every card that could mine has enabled: false")

// choose is Select with the cards that are disabled.
func (v Inventory) choose() ([]device.Device, error) {
	o := v.options
	if len(o.Devices) > 0 {
		return v.named(o.Devices)
	}
	if o.Backend != auto {
		return v.usable(o.Backend, o.Log)
	}
	processor := v.Devices[len(v.Devices)-1].Device
	v.Devices = v.Devices[:len(v.Devices)-1]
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

// Among reports whether a device is one of some others.
func Among[D device.Device](devices []D, info device.Info) bool {
	return slices.ContainsFunc(devices, func(d D) bool { return d.Info().ID() == info.ID() })
}

// named returns exactly the devices that the user named.
func (v Inventory) named(names []string) (chosen []device.Device, _ error) {
	all, err := v.lookUpAll(names)
	for _, found := range all {
		if found.Missing {
			return nil, found.Unusable
		} else if found.Unusable != nil {
			return nil, fmt.Errorf("%s cannot mine: %w", describe(found), found.Unusable)
		}
		chosen = append(chosen, found.Device)
	}
	return chosen, err
}

// lookUpAll returns a device for each name, which is a missing one if there is no other.
func (v Inventory) lookUpAll(names []string) (all []Found, _ error) {
	if v.options.Backend == auto {
		v.Devices = v.Devices[:len(v.Devices)-1] // the CPU has no index then
	}
	var places []int
	for _, name := range names {
		name = strings.TrimSpace(name)
		switch place, err := lookUp(v.Devices, name); {
		case err != nil:
			return nil, err
		case place < 0:
			pci, _ := hardware.ParsePCI(name)
			all = append(all, v.missingCard(pci, fmt.Errorf("there is no device %s: %s", name, v.summary())))
		case slices.Contains(places, place):
			return nil, fmt.Errorf("%s is named twice", describe(v.Devices[place]))
		default:
			places, all = append(places, place), append(all, v.Devices[place])
		}
	}
	return all, nil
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
	for _, gpu := range v.Unreached {
		if gpu.builtIn && bestRank(chosen) == discrete || gpu.withheld && len(chosen) > 0 {
			continue
		}
		log.Warn("a GPU is there, but no driver reaches it", "device", gpu.Name, "reason", gpu.Reason)
	}
	return chosen
}

// Introduce logs a device that is about to be used.
func Introduce(log *slog.Logger, info device.Info) {
	if info.Kernel != "" {
		log = log.With("episode_kernel", info.Kernel)
	}
	log.Info(fmt.Sprintf("%s (%s)", info.Name, info.Detail), "device", info.ID())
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
