//go:build linux && cgo

package sensors

import (
	"errors"
	"testing"

	"github.com/NVIDIA/go-nvml/pkg/nvml"
	"github.com/NVIDIA/go-nvml/pkg/nvml/mock"
)

// The mocks panic on any call that a test has not provided for, much as the
// real library kills the process.

func mockCard() *mock.Device {
	return &mock.Device{
		GetTemperatureFunc: func(nvml.TemperatureSensors) (uint32, nvml.Return) { return 67, nvml.SUCCESS },
		GetPowerUsageFunc:  func() (uint32, nvml.Return) { return 312500, nvml.SUCCESS },
		GetFanSpeedFunc:    func() (uint32, nvml.Return) { return 99, nvml.ERROR_NOT_SUPPORTED },
		GetClockInfoFunc: func(clock nvml.ClockType) (uint32, nvml.Return) {
			return map[nvml.ClockType]uint32{nvml.CLOCK_SM: 2520, nvml.CLOCK_MEM: 10251}[clock], nvml.SUCCESS
		},
		GetComputeRunningProcessesFunc: func() ([]nvml.ProcessInfo, nvml.Return) { return make([]nvml.ProcessInfo, 1), nvml.SUCCESS },
	}
}

func mockLibrary(card nvml.Device, lookup error) *mock.Interface {
	return &mock.Interface{
		InitFunc:     func() nvml.Return { return nvml.SUCCESS },
		ShutdownFunc: func() nvml.Return { return nvml.SUCCESS },
		ExtensionsFunc: func() nvml.ExtendedInterface {
			return &mock.ExtendedInterface{LookupSymbolFunc: func(string) error { return lookup }}
		},
		DeviceGetHandleByPciBusIdFunc: func(pci string) (nvml.Device, nvml.Return) {
			if pci != firstCard {
				return nil, nvml.ERROR_NOT_FOUND
			}
			return card, nvml.SUCCESS
		},
	}
}

func TestNVML(t *testing.T) {
	card := mockCard()
	card.GetCurrentClocksEventReasonsFunc = func() (uint64, nvml.Return) {
		return nvml.ClocksEventReasonSwPowerCap | nvml.ClocksEventReasonSwThermalSlowdown, nvml.SUCCESS
	}
	library := mockLibrary(card, nil)
	n := &nvmlSource{library: library}
	want := Reading{
		Temperature: Known(67), Power: Known(312.5), CoreClock: Known(2520), MemoryClock: Known(10251),
		Throttle: ThrottlePower | ThrottleThermal,
	}
	wantReading(t, n, firstCard, want)
	wantNoSensors(t, n, secondCard)

	card.GetComputeRunningProcessesFunc = func() ([]nvml.ProcessInfo, nvml.Return) { return make([]nvml.ProcessInfo, 2), nvml.SUCCESS }
	want.Shared = true
	wantReading(t, n, firstCard, want)

	card.GetPowerUsageFunc = func() (uint32, nvml.Return) { return 0, nvml.ERROR_GPU_IS_LOST }
	if _, err := n.read(firstCard); !errors.Is(err, nvml.ERROR_GPU_IS_LOST) {
		t.Errorf("a lost card gives error %v", err)
	}
	if err := n.close(); err != nil || len(library.InitCalls()) != 1 || len(library.ShutdownCalls()) != 1 {
		t.Errorf("%d starts and %d stops, error %v", len(library.InitCalls()), len(library.ShutdownCalls()), err)
	}
}

func TestNVMLOfAnOlderDriver(t *testing.T) {
	card := mockCard()
	card.GetCurrentClocksThrottleReasonsFunc = func() (uint64, nvml.Return) {
		return nvml.ClocksThrottleReasonHwPowerBrakeSlowdown, nvml.SUCCESS
	}
	n := &nvmlSource{library: mockLibrary(card, errors.New("undefined symbol"))}
	if got, err := n.read(firstCard); err != nil || got.Throttle != ThrottleHardware {
		t.Errorf("got %+v, error %v", got, err)
	}
}

func TestNothingIsCalledAfterAFailedInit(t *testing.T) {
	for result, want := range map[nvml.Return]error{
		nvml.ERROR_LIBRARY_NOT_FOUND: ErrNoSensors, nvml.ERROR_DRIVER_NOT_LOADED: nvml.ERROR_DRIVER_NOT_LOADED,
	} {
		n := &nvmlSource{library: &mock.Interface{InitFunc: func() nvml.Return { return result }}}
		for range 2 {
			if _, err := n.read(firstCard); !errors.Is(err, want) {
				t.Errorf("error %v, want %v", err, want)
			}
		}
		if err := n.close(); err != nil {
			t.Error(err)
		}
	}
}
