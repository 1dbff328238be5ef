package nvml

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"btxminer/internal/testrig/nvmltest"
	"btxminer/internal/testrig/testenv"
)

func TestErrorsHaveTheHeadersNumbers(t *testing.T) {
	header, err := os.ReadFile(filepath.Join(testenv.CUDAHeaders(t), "nvml.h"))
	if err != nil {
		t.Fatal(err)
	}
	for name, e := range map[string]Error{
		"INVALID_ARGUMENT": ErrInvalidArgument, "NOT_SUPPORTED": ErrNotSupported, "NO_PERMISSION": ErrNoPermission, "NOT_FOUND": ErrNotFound,
		"INSUFFICIENT_SIZE": errTooSmall, "DRIVER_NOT_LOADED": ErrNoDriver, "FUNCTION_NOT_FOUND": ErrNoFunction, "GPU_IS_LOST": ErrLost,
		"ARGUMENT_VERSION_MISMATCH": errOtherVersion, "DEPRECATED": errDeprecated,
	} {
		if !regexp.MustCompile(fmt.Sprintf(`NVML_ERROR_%s += %d,`, name, e)).Match(header) {
			t.Errorf("NVML_ERROR_%s is not %d", name, e)
		}
	}
}

// withEachBinding runs a test on our loader and on the preferred binding, which is
// go-nvml with cgo. That ties a process to one library, so it gets a new process.
func withEachBinding(t *testing.T, lacks []string, test func(*testing.T, *nvmltest.Fake, *Library)) {
	t.Run("loader", func(t *testing.T) {
		fake := nvmltest.Build(t, lacks...)
		test(t, fake, At(filepath.Join(t.TempDir(), "absent"), fake.Path))
	})
	t.Run("preferred", func(t *testing.T) {
		const alone = "NVML_TEST_ALONE"
		if os.Getenv(alone) != "" {
			fake := nvmltest.Build(t, lacks...)
			test(t, fake, &Library{names: []string{fake.Path}, bind: preferredBinding})
			return
		}
		again := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run=^"+strings.ReplaceAll(t.Name(), "/", "$/^")+"$")
		again.Env = append(os.Environ(), alone+"=1")
		if said, err := again.CombinedOutput(); err == nil && bytes.Contains(said, []byte("--- SKIP")) {
			t.Skipf("%s", said)
		} else if err != nil || !bytes.Contains(said, []byte("--- PASS: "+t.Name())) {
			t.Errorf("%v\n%s", err, said)
		}
	})
}

func find(t *testing.T, library *Library, pci string) Card {
	t.Helper()
	card, err := library.Card(pci)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func told[T any](value T, err error) string {
	switch {
	case errors.Is(err, errors.ErrUnsupported):
		return "-"
	case err != nil:
		return err.Error()
	}
	return fmt.Sprint(value)
}

// figures makes every call that reads a card.
func figures(c Card) string {
	return strings.Join([]string{
		told(c.Temperature()), told(c.MemoryTemperature()), told(c.Power()), told(c.FanSpeed()), told(c.Clock(SM)), told(c.Clock(Memory)),
		told(c.ClockReasons()), told(c.Processes()), told(c.PowerLimit()), told(c.LockRange(Graphics)), told(c.LockRange(Memory)),
		told(c.Offset(Graphics)), told(c.Offset(Memory)), told(c.FanRange()), told(c.Fans()),
	}, " ")
}

func want(t *testing.T, got, want string) {
	t.Helper()
	if got != want {
		t.Errorf("\n got %s\nwant %s", got, want)
	}
}

// A misspelt name would pass for a call that the driver lacks, so between them the
// drivers make every call necessary.
func TestEveryCallOnDriversOfEachAge(t *testing.T) {
	for age, lacks := range nvmltest.Drivers() {
		t.Run(age, func(t *testing.T) {
			withEachBinding(t, lacks, func(t *testing.T, fake *nvmltest.Fake, library *Library) {
				first, second := find(t, library, nvmltest.First), find(t, library, nvmltest.Second)
				want(t, figures(first), "67 84 312.5 58 2520 10251 36 1 {350250 100500 450900} {0 210 3105} {0 405 10501} {15 -500 1000} {-100 -2000 6000} {0 30 100} [-1 45]")
				want(t, told(second.MemoryTemperature())+told(second.LockRange(Memory))+told(second.Fans())+told(second.Processes()), "---40")

				err := errors.Join(first.SetPowerLimit(200_000), first.Lock(Graphics, 1500), first.Lock(Memory, 810),
					first.SetOffset(Graphics, -200), first.SetOffset(Memory, 1500), first.SetFans([]int{70, AutomaticFan}))
				want(t, told(fake.State(0), err), "mW=200000 core=1500 memory=810 offset=-200,1500 fans=70,-1")
				want(t, told(first.Offset(Graphics)), "{-200 -500 1000}")
				want(t, told(fake.State(1), nil), nvmltest.SecondFound)
				err = errors.Join(first.Unlock(Graphics), first.Unlock(Memory))
				want(t, told(fake.State(0), err), "mW=200000 core=0 memory=0 offset=-200,1500 fans=70,-1")

				fake.Fail("nvmlDeviceGetSupported", 0, int32(ErrNotSupported))
				want(t, told(first.LockRange(Graphics)), "{0 1 3105}")
				fake.Windows()
				want(t, told(second.Processes()), "-")
				if _, err := library.Card("0000:03:00.0"); !Foreign(err) {
					t.Errorf("an absent card gives error %v", err)
				}
				if err := library.Close(); err != nil || fake.Holds() != 0 {
					t.Errorf("%d holds are left, error %v", fake.Holds(), err)
				}
			})
		})
	}
}

func TestACallThatADriverLacksCostsOnlyItsFigure(t *testing.T) {
	lacks := []string{"nvmlDeviceGet[!HP]*", "nvmlDeviceGetPowerM*", "nvmlDeviceSet*", "nvmlDeviceReset*", "nvmlShutdown"}
	withEachBinding(t, lacks, func(t *testing.T, _ *nvmltest.Fake, library *Library) {
		c := find(t, library, nvmltest.First)
		want(t, figures(c), "- - 312.5 - - - - - - - - - - {0 0 100} -")
		for i, err := range []error{c.SetPowerLimit(200_000), c.Lock(Graphics, 1500), c.Unlock(Memory), c.SetOffset(Memory, 1), c.SetFans([]int{70})} {
			if !errors.Is(err, ErrNoFunction) {
				t.Errorf("change %d gives error %v", i, err)
			}
		}
		want(t, told("closed", library.Close()), "closed")
	})
}

func TestAnEmptyLibraryIsOnlyAnError(t *testing.T) {
	withEachBinding(t, []string{"nvml*"}, func(t *testing.T, _ *nvmltest.Fake, library *Library) {
		if _, err := library.Card(nvmltest.First); !errors.Is(err, ErrNoFunction) {
			t.Errorf("got %v", err)
		}
	})
}

func TestOffsetsOnPascal(t *testing.T) {
	withEachBinding(t, nil, func(t *testing.T, fake *nvmltest.Fake, library *Library) {
		fake.Fail("nvmlInit", 0, int32(ErrNoDriver))
		if _, err := library.Card(nvmltest.First); !errors.Is(err, ErrNoDriver) {
			t.Errorf("before the driver is loaded, got %v", err)
		}
		fake.Fail("nvmlDevice*VfOffset", 0, int32(ErrNotFound))
		c := find(t, library, nvmltest.First)
		want(t, told("set", c.SetOffset(Graphics, -50))+told(c.Offset(Graphics)), "set{-50 -500 1000}")
		fake.Fail("nvmlDevice*Offset", 0, int32(ErrNotFound))
		want(t, told("set", c.SetOffset(Graphics, 0))+told(c.Offset(Graphics)), "--")
	})
}
