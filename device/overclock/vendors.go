package overclock

import (
	"errors"
	"path/filepath"
	"strings"

	"btxminer/device"
	"btxminer/device/internal/nvml"
)

// A control has the same shape whoever made the card.
type control = nvml.Control

// controls are a vendor's means to tune one card. To get one changes nothing.
type controls interface {
	control(Setting) (control, error)
}

type finder func(device.Info) (controls, error)

// A machine keeps its hold on NVML until the process ends, because a call that
// hangs may still be inside it.
type machine struct {
	nvml       *nvml.Library
	pciDevices string
}

func (m machine) find(info device.Info) (controls, error) {
	if info.PCI == "" {
		return nil, errors.New("the driver gives no PCI id to find the card by")
	}
	if radeon := amd(filepath.Join(m.pciDevices, strings.ToLower(info.PCI))); info.Backend != "cuda" && radeon.present() {
		return radeon, nil
	}
	card, err := m.nvml.Card(info.PCI)
	if nvml.Foreign(err) {
		err = errors.New("only NVIDIA's cards with the driver's NVML library, and AMD's on Linux, can be tuned")
	}
	return nvidia{card}, err
}

type nvidia struct{ nvml.Card }

func (n nvidia) control(s Setting) (control, error) {
	switch s {
	case Fan:
		return n.Fans()
	case PowerLimit:
		return n.PowerLimit()
	case CoreClock:
		return n.LockedClock(nvml.Graphics)
	case MemoryClock:
		return n.LockedClock(nvml.Memory)
	default:
		return n.CoreOffset()
	}
}
