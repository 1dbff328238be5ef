//go:build linux && cgo

package sensors

import (
	"fmt"
	"sync"

	"github.com/NVIDIA/go-nvml/pkg/nvml"
)

func newNVIDIA() source { return &nvmlSource{library: nvml.New()} }

// nvmlSource reads NVIDIA's management library. Its symbols are bound lazily,
// so a call before Init has succeeded, or to a function that this driver
// lacks, kills the process.
type nvmlSource struct {
	library nvml.Interface

	mu      sync.Mutex
	started bool
}

// start tries again on each read, since a rig may load its driver late.
func (n *nvmlSource) start() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.started {
		return nil
	}
	switch result := n.library.Init(); result {
	case nvml.SUCCESS:
		n.started = true
		return nil
	case nvml.ERROR_LIBRARY_NOT_FOUND:
		return ErrNoSensors
	default:
		return fmt.Errorf("starting NVML: %w", result)
	}
}

func (n *nvmlSource) close() error {
	n.mu.Lock()
	defer n.mu.Unlock()
	if !n.started {
		return nil
	}
	n.started = false
	if result := n.library.Shutdown(); result != nvml.SUCCESS {
		return fmt.Errorf("stopping NVML: %w", result)
	}
	return nil
}

func (n *nvmlSource) read(pci string) (Reading, error) {
	if err := n.start(); err != nil {
		return Reading{}, err
	}
	card, result := n.library.DeviceGetHandleByPciBusId(pci)
	if result == nvml.ERROR_NOT_FOUND {
		return Reading{}, ErrNoSensors
	}
	var r Reading
	if result == nvml.SUCCESS {
		r, result = n.sample(card)
	}
	if result != nvml.SUCCESS {
		return Reading{}, fmt.Errorf("reading %s through NVML: %w", pci, result)
	}
	return r, nil
}

// sample leaves unknown whatever the card does not support, and fails only if it is lost.
func (n *nvmlSource) sample(card nvml.Device) (r Reading, failure nvml.Return) {
	value := func(v uint32, result nvml.Return) Value {
		if result == nvml.ERROR_GPU_IS_LOST {
			failure = result
		}
		if result != nvml.SUCCESS {
			return Value{}
		}
		return Known(float64(v))
	}
	r.Temperature = value(card.GetTemperature(nvml.TEMPERATURE_GPU))
	r.Power = value(card.GetPowerUsage())
	r.Power.Value /= 1000 // from mW
	r.Fan = value(card.GetFanSpeed())
	r.CoreClock = value(card.GetClockInfo(nvml.CLOCK_SM))
	r.MemoryClock = value(card.GetClockInfo(nvml.CLOCK_MEM))
	if reasons, result := n.clockReasons(card); result == nvml.SUCCESS {
		r.Throttle = nvidiaThrottle(reasons)
	}
	if processes, result := card.GetComputeRunningProcesses(); result == nvml.SUCCESS {
		r.Shared = sharedBy(len(processes))
	}
	return r, failure
}

// clockReasons uses whichever of the call's two names the driver has.
func (n *nvmlSource) clockReasons(card nvml.Device) (uint64, nvml.Return) {
	if n.library.Extensions().LookupSymbol("nvmlDeviceGetCurrentClocksEventReasons") == nil {
		return card.GetCurrentClocksEventReasons()
	}
	return card.GetCurrentClocksThrottleReasons()
}
