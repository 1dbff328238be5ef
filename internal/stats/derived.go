package stats

import (
	"os"
	"slices"
	"strings"

	"btxminer/internal/hardware"
)

// RigName returns the worker's name, or else the machine's.
func (s Snapshot) RigName() string {
	if s.Worker != "" {
		return s.Worker
	}
	if host, err := os.Hostname(); err == nil && host != "" {
		return host
	}
	return "btxminer"
}

// Power returns the watts of the devices that report them, and their tries per joule.
func (s Snapshot) Power() (watts, triesPerJoule *float64) {
	var rate *float64
	for _, d := range s.Devices {
		if watts = sum(watts, d.Watts); d.Watts != nil && d.Algorithm == s.Algorithm {
			rate = sum(rate, d.Rates.Over10s)
		}
	}
	if rate != nil && *watts > 0 {
		triesPerJoule = new(*rate / *watts)
	}
	return watts, triesPerJoule
}

// PausedByUser reports whether the rig is paused, and not just by the clock or a command.
func (s Snapshot) PausedByUser() bool {
	return s.Paused && !slices.ContainsFunc(s.Devices, func(d Device) bool { return len(d.Holds) > 0 && !d.Held(hardware.HoldUser) })
}

// Held reports whether a hold is on the device.
func (d Device) Held(hold hardware.Hold) bool { return slices.Contains(d.Holds, hold) }

// Activity says in words what the device is doing, and what holds it.
func (d Device) Activity() string {
	var words []string
	if len(d.Holds) == 0 || d.State != Paused && d.State != Hot {
		words = append(words, strings.ReplaceAll(string(d.State), "_", " "))
	}
	for _, hold := range d.Holds {
		if hold.Planned() {
			words = append(words, "paused by "+string(hold))
		} else {
			words = append(words, "too hot")
		}
	}
	return strings.Join(words, ", ")
}
