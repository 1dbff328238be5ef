package nvml

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/internal/testrig/nvmltest"
	"btxminer/internal/testrig/testenv"
)

// A misspelt name would pass for a call that the driver lacks.
func TestTheHeaderDeclaresEveryCall(t *testing.T) {
	if err := driver.LoadLibrary(nvmltest.Build(t).Path, new(api).symbols()); err != nil {
		t.Error(err)
	}
}

func TestErrorsHaveTheHeadersNumbers(t *testing.T) {
	header, err := os.ReadFile(filepath.Join(testenv.CUDAHeaders(t), "nvml.h"))
	if err != nil {
		t.Fatal(err)
	}
	for name, e := range map[string]Error{
		"INVALID_ARGUMENT": ErrInvalidArgument, "NOT_SUPPORTED": ErrNotSupported, "NO_PERMISSION": ErrNoPermission, "NOT_FOUND": ErrNotFound,
		"INSUFFICIENT_SIZE": errTooSmall, "DRIVER_NOT_LOADED": ErrNoDriver, "FUNCTION_NOT_FOUND": ErrNoFunction, "GPU_IS_LOST": ErrLost,
		"DEPRECATED": errDeprecated,
	} {
		if !regexp.MustCompile(fmt.Sprintf(`NVML_ERROR_%s += %d,`, name, e)).Match(header) {
			t.Errorf("NVML_ERROR_%s is not %d", name, e)
		}
	}
}

func firstCard(t *testing.T, fake *nvmltest.Fake) Card {
	t.Helper()
	card, err := At(filepath.Join(t.TempDir(), "absent"), fake.Path).Card(nvmltest.First)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func controls(c Card) map[string]func() (Control, error) {
	return map[string]func() (Control, error){
		"power": c.PowerLimit, "offset": c.CoreOffset, "fans": c.Fans,
		"core":   func() (Control, error) { return c.LockedClock(Graphics) },
		"memory": func() (Control, error) { return c.LockedClock(Memory) },
	}
}

func TestControlsOfEachDriver(t *testing.T) {
	for age, lacks := range nvmltest.Drivers() {
		fake := nvmltest.Build(t, lacks...)
		for name, want := range map[string]struct {
			low, high int
			atLow     string
		}{
			"power":  {101, 450, "mW=101000 core=0 memory=0 offset=15 fans=-1,45"},
			"core":   {210, 3105, "mW=350250 core=210 memory=0 offset=15 fans=-1,45"},
			"memory": {405, 10501, "mW=350250 core=0 memory=405 offset=15 fans=-1,45"},
			"offset": {-500, 1000, "mW=350250 core=0 memory=0 offset=-500 fans=-1,45"},
			"fans":   {30, 100, "mW=350250 core=0 memory=0 offset=15 fans=30,30"},
		} {
			c, err := controls(firstCard(t, fake))[name]()
			if err != nil || c.Low != want.low || c.High != want.high {
				t.Fatalf("%s driver, %s: %d to %d, error %v", age, name, c.Low, c.High, err)
			}
			if err := errors.Join(c.Set(c.High), c.Set(c.Low)); err != nil || fake.State(0) != want.atLow {
				t.Errorf("%s driver, %s: set to %s, error %v", age, name, fake.State(0), err)
			}
			if err := c.Restore(); err != nil || fake.State(0) != nvmltest.FirstFound {
				t.Errorf("%s driver, %s: restored to %s, error %v", age, name, fake.State(0), err)
			}
		}
	}
}

func TestADriverMayLackEveryCall(t *testing.T) {
	card := firstCard(t, nvmltest.Build(t, "nvmlDeviceGet[!H]*", "nvmlDeviceSet*", "nvmlDeviceReset*"))
	for name, find := range controls(card) {
		if _, err := find(); !errors.Is(err, errors.ErrUnsupported) {
			t.Errorf("%s gives error %v", name, err)
		}
	}
	if _, err := At(nvmltest.Build(t, "nvml*").Path).Card(nvmltest.First); !errors.Is(err, ErrNoFunction) {
		t.Errorf("an empty library gives error %v", err)
	}
}

func TestACardWithoutAListOfClocksStillHasAHighest(t *testing.T) {
	fake := nvmltest.Build(t)
	fake.Fail("nvmlDeviceGetSupported", 0, int32(ErrNotSupported))
	if c, err := firstCard(t, fake).LockedClock(Graphics); err != nil || c.Low != 1 || c.High != 3105 {
		t.Errorf("%d to %d, error %v", c.Low, c.High, err)
	}
}

func TestFansAreSetAllOrNone(t *testing.T) {
	fake := nvmltest.Build(t)
	fans, _ := firstCard(t, fake).Fans()
	fake.Fail("nvmlDeviceSetFanSpeed", 1, 999)
	if err := fans.Set(80); err == nil || fake.Changes() != 2 || fake.State(0) != nvmltest.FirstFound {
		t.Errorf("%s after %d changes, error %v", fake.State(0), fake.Changes(), err)
	}
}
