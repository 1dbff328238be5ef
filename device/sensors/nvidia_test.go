package sensors

import (
	"errors"
	"testing"

	"btxminer/device/internal/nvml"
	"btxminer/internal/testrig/nvmltest"
)

func TestNVIDIA(t *testing.T) {
	fake := nvmltest.Build(t)
	n := nvidia{nvml.At(fake.Path)}
	wantReading(t, n, nvmltest.First, Reading{
		Temperature: Known(67), MemoryTemperature: Known(84), Power: Known(312.5), Fan: Known(58), CoreClock: Known(2520), MemoryClock: Known(10251),
		Throttle: ThrottlePower | ThrottleThermal,
	})
	wantReading(t, n, nvmltest.Second, Reading{
		Temperature: Known(67), Power: Known(250), CoreClock: Known(2520), MemoryClock: Known(10251), Throttle: ThrottleHardware | ThrottleClocks, Shared: true,
	})
	wantNoSensors(t, n, absentCard)

	fake.Fail("nvmlDeviceGetPowerUsage", 0, int32(nvml.ErrLost))
	if _, err := n.read(nvmltest.First); !errors.Is(err, nvml.ErrLost) {
		t.Errorf("a lost card gives error %v", err)
	}
	if err := n.close(); err != nil || fake.Holds() != 0 || fake.Changes() != 0 {
		t.Errorf("%d holds left and %d changes made, error %v", fake.Holds(), fake.Changes(), err)
	}
}

func TestWhatADriverLacksIsUnknown(t *testing.T) {
	fake := nvmltest.Build(t, "nvmlDeviceGet[!HP]*")
	wantReading(t, nvidia{nvml.At(fake.Path)}, nvmltest.First, Reading{Power: Known(312.5)})
}

func TestADriverMayLoadLate(t *testing.T) {
	fake := nvmltest.Build(t)
	n := nvidia{nvml.At(fake.Path)}
	fake.Fail("nvmlInit", 0, int32(nvml.ErrNoDriver))
	if _, err := n.read(nvmltest.First); !errors.Is(err, nvml.ErrNoDriver) || n.close() != nil {
		t.Errorf("without a driver, error %v", err)
	}
	fake.Fail("", 0, 0)
	if got, err := n.read(nvmltest.First); err != nil || !got.Temperature.Known {
		t.Errorf("with it, %+v and error %v", got, err)
	}
}
