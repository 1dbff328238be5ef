package sensors

import (
	"errors"
	"fmt"

	"btxminer/device/internal/nvml"
)

// nvidia reads NVIDIA's management library.
type nvidia struct{ library *nvml.Library }

func (n nvidia) close() error { return n.library.Close() }

func (n nvidia) read(pci string) (r Reading, err error) {
	card, err := n.library.Card(pci)
	if nvml.Foreign(err) {
		return Reading{}, ErrNoSensors
	}
	if err == nil {
		r, err = sampleNVIDIA(card)
	}
	if err != nil {
		return Reading{}, fmt.Errorf("reading %s: %w", pci, err)
	}
	return r, nil
}

// sampleNVIDIA leaves unknown whatever the card does not tell, and fails only if it is lost.
func sampleNVIDIA(card nvml.Card) (r Reading, failure error) {
	value := func(v float64, err error) Value {
		if errors.Is(err, nvml.ErrLost) {
			failure = err
		}
		if err != nil {
			return Value{}
		}
		return Known(v)
	}
	r.Temperature, r.Power, r.Fan = value(card.Temperature()), value(card.Power()), value(card.FanSpeed())
	r.MemoryTemperature = value(card.MemoryTemperature())
	r.CoreClock, r.MemoryClock = value(card.Clock(nvml.SM)), value(card.Clock(nvml.Memory))
	if reasons, err := card.ClockReasons(); err == nil {
		r.Throttle = nvidiaThrottle(reasons)
	}
	// One process is taken to be the miner. Their ids cannot tell: in a container
	// the driver reports the host's.
	processes, err := card.Processes()
	r.Shared = err == nil && processes > 1
	return r, failure
}

// NVML's reasons for lower clocks.
const (
	reasonClockSetting    = 0x02
	reasonPowerCap        = 0x04
	reasonHardware        = 0x08 // set along with either hardware reason below
	reasonSoftwareThermal = 0x20
	reasonHardwareThermal = 0x40
	reasonPowerBrake      = 0x80
)

func nvidiaThrottle(reasons uint64) (t Throttle) {
	if reasons&reasonPowerCap != 0 {
		t |= ThrottlePower
	}
	if reasons&(reasonSoftwareThermal|reasonHardwareThermal) != 0 {
		t |= ThrottleThermal
	}
	if reasons&reasonPowerBrake != 0 || reasons&(reasonHardware|reasonHardwareThermal) == reasonHardware {
		t |= ThrottleHardware
	}
	if reasons&reasonClockSetting != 0 {
		t |= ThrottleClocks
	}
	return t
}
