package sensors

import (
	"cmp"
	"io/fs"
	"sync"
	"time"
)

// hwmon reads what the amdgpu, i915 and xe drivers publish in sysfs.
type hwmon struct {
	devices fs.FS // a directory for each PCI id

	mu     sync.Mutex
	energy map[string]energySample
}

type energySample struct {
	joules float64
	at     time.Time
}

func newHwmon(devices fs.FS) *hwmon {
	return &hwmon{devices: devices, energy: map[string]energySample{}}
}

func (h *hwmon) close() error { return nil }

func (h *hwmon) read(pci string) (Reading, error) {
	const monitor = "hwmon/hwmon*/"
	card := sysfsCard{h.devices, pci}
	r := Reading{
		Temperature:       card.value(1e3, monitor+"temp1_input", monitor+"temp2_input"), // xe counts from 2
		MemoryTemperature: card.value(1e3, monitor+"temp3_input"),                        // with amdgpu and with xe
		Power:             card.value(1e6, monitor+"power1_average", monitor+"power1_input"),
		Fan: cmp.Or(
			percent(card.value(1, monitor+"pwm1"), cmp.Or(card.value(1, monitor+"pwm1_max"), Known(255))),
			percent(card.value(1, monitor+"fan1_input"), card.value(1, monitor+"fan1_max"))),
		CoreClock: cmp.Or(
			card.value(1e6, monitor+"freq1_input"),
			card.value(1, "drm/card*/gt_act_freq_mhz", "tile0/gt0/freq0/act_freq")),
		MemoryClock: card.value(1e6, monitor+"freq2_input"),
		Throttle:    card.intelThrottle(),
	}
	energy := card.value(1e6, monitor+"energy1_input", monitor+"energy2_input")
	if r == (Reading{}) && !energy.Known {
		return r, ErrNoSensors
	}
	if !r.Power.Known && energy.Known {
		r.Power = h.powerSinceLast(pci, energy.Value)
	}
	// AMD gives no reasons, but a card that sits at its cap is held by it.
	if limit := card.value(1e6, monitor+"power1_cap"); limit.Value > 0 && r.Power.Value >= 0.98*limit.Value {
		r.Throttle |= ThrottlePower
	}
	return r, nil
}

// powerSinceLast serves Intel's cards, which only count energy.
func (h *hwmon) powerSinceLast(pci string, joules float64) Value {
	h.mu.Lock()
	defer h.mu.Unlock()
	last, now := h.energy[pci], time.Now()
	h.energy[pci] = energySample{joules, now}
	if last.at.IsZero() || joules < last.joules || !now.After(last.at) {
		return Value{}
	}
	return Known((joules - last.joules) / now.Sub(last.at).Seconds())
}

func percent(part, whole Value) Value {
	if !part.Known || whole.Value <= 0 {
		return Value{}
	}
	return Known(100 * part.Value / whole.Value)
}

type sysfsCard struct {
	devices fs.FS
	pci     string
}

// value returns the first number found under the patterns, divided by scale. A
// file can exist and still fail to read, as it does while a card sleeps.
func (c sysfsCard) value(scale float64, patterns ...string) Value {
	for _, pattern := range patterns {
		names, _ := fs.Glob(c.devices, c.pci+"/"+pattern) // fails only on a bad pattern
		for _, name := range names {
			content, err := fs.ReadFile(c.devices, name)
			if v := parseValue(string(content)); err == nil && v.Known {
				return Known(v.Value / scale)
			}
		}
	}
	return Value{}
}

func (c sysfsCard) intelThrottle() (t Throttle) {
	for name, reason := range map[string]Throttle{
		"pl1": ThrottlePower, "pl2": ThrottlePower, "thermal": ThrottleThermal, "prochot": ThrottleHardware,
	} {
		if c.value(1, "drm/card*/gt/gt0/throttle_reason_"+name, "tile0/gt0/freq0/throttle/reason_"+name).Value != 0 {
			t |= reason
		}
	}
	return t
}
