package cuda

import (
	"bytes"
	"math/bits"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
)

// These tests hold the emulated driver to its word, through the binding's calls.

func TestEmulatorRefusesWhatTheManualForbids(t *testing.T) {
	launch := func(t *testing.T, c *context, grid driver.Grid) error {
		memory := gputest.Alloc(t, c, 36)
		return c.Launch(echoKernel(t, c), grid, []uint32{1, 2}, memory, memory)
	}
	for _, misuse := range []struct {
		result, breach string
		call           func(*testing.T, *context) error
	}{
		{"INVALID_CONTEXT", "no current context", func(_ *testing.T, c *context) error {
			elsewhere := make(chan error)
			go func() { elsewhere <- c.Finish() }()
			return <-elsewhere
		}},
		{"INVALID_HANDLE", "no stream of this context", func(_ *testing.T, c *context) error {
			return c.cu.check(c.cu.streamWaitEvent(c.staging[0].event, c.work, 0), "waiting")
		}},
		{"INVALID_DEVICE", "did not come from cuDeviceGet", func(_ *testing.T, c *context) error {
			return c.cu.check(c.cu.primaryCtxSetFlags(0, 4), "setting flags")
		}},
		{"INVALID_PTX", "it is for sm_90", func(_ *testing.T, c *context) error {
			_, err := c.Compile("echo", strings.NewReplacer("sm_80", "sm_90", "7.0", "7.8").Replace(echoPTX))
			return err
		}},
		{"UNSUPPORTED_PTX_VERSION", "8.5 is newer than the driver", func(_ *testing.T, c *context) error {
			_, err := c.Compile("echo", strings.Replace(echoPTX, "7.0", "8.5", 1))
			return err
		}},
		{"INVALID_VALUE", "no block can have", func(t *testing.T, c *context) error {
			return launch(t, c, driver.Grid{X: 1, Y: 1, Threads: 1025})
		}},
		{"INVALID_VALUE", "no grid can have", func(t *testing.T, c *context) error {
			return launch(t, c, driver.Grid{X: 1, Y: 1 << 16, Threads: 1})
		}},
		{"INVALID_VALUE", "can have 100352", func(t *testing.T, c *context) error {
			return launch(t, c, driver.Grid{X: 1, Y: 1, Threads: 1, DynamicShared: 98<<10 + 1})
		}},
		{"INVALID_VALUE", "has opted in to 48128", func(t *testing.T, c *context) error {
			k := echoKernel(t, c).(*kernel)
			k.dynamicShared = 48 << 10
			return c.Launch(k, driver.Grid{X: 1, Y: 1, Threads: 1, DynamicShared: 48 << 10}, []uint32{1, 2})
		}},
		{"INVALID_VALUE", "not pinned", func(t *testing.T, c *context) error {
			to := gputest.Alloc(t, c, 1).(*buffer).address
			return c.cu.check(c.cu.memcpyHtoDAsync(to, new(byte), 1, c.work), "copying")
		}},
		{"INVALID_VALUE", "out of bounds", func(t *testing.T, c *context) error {
			return c.cu.check(c.cu.memsetD32Async(gputest.Alloc(t, c, 4).(*buffer).address, 0, 2, c.work), "clearing")
		}},
		{"LAUNCH_FAILED", "at offset 32 of a buffer", func(t *testing.T, c *context) error {
			short := gputest.Alloc(t, c, 32)
			must(t, c.Launch(echoKernel(t, c), echoGrid, []uint32{1, 2}, short, short))
			return c.Finish()
		}},
		{"ILLEGAL_ADDRESS", "device memory was freed under queued work", func(t *testing.T, c *context) error {
			memory, err := c.Alloc(4)
			must(t, err)
			must(t, c.Zero(memory, 4))
			memory.Free()
			return c.Finish()
		}},
		{"ILLEGAL_ADDRESS", "pinned memory was freed under a queued copy", func(t *testing.T, c *context) error {
			r, err := c.NewReadback(4)
			must(t, err)
			must(t, r.Start(gputest.Alloc(t, c, 4), 0, 4))
			r.Free()
			return c.Finish()
		}},
		{"LAUNCH_FAILED", "another stream is copying", func(t *testing.T, c *context) error {
			memory := gputest.Alloc(t, c, 4)
			must(t, c.staging[0].Start(memory, 0, 4))
			must(t, c.Zero(memory, 4))
			return c.Finish()
		}},
	} {
		t.Run(misuse.breach, func(t *testing.T) {
			t.Setenv("EMULATED_CUDA_DRIVER", "12.4")
			e := emulate(t, "8.6")
			wantError(t, misuse.call(t, e.open(0)), nil, "CUDA_ERROR_"+misuse.result)
			e.wantBreach(misuse.breach)
		})
	}
}

func TestEmulatorDoesOnlyTheWorkThatIsWaitedFor(t *testing.T) {
	c := emulate(t, "8.6").open(0)
	memory, first, second := gputest.Alloc(t, c, 4), c.staging[0], c.staging[1]
	copied := func(to *transfer) bool { return bytes.HasPrefix(to.host, make([]byte, 4)) }
	must(t, c.Zero(memory, 4))
	must(t, first.Start(memory, 0, 4))
	must(t, second.Start(memory, 0, 4))
	if copied(first) {
		t.Error("a copy was made before any wait")
	}
	_, err := first.Wait()
	if must(t, err); !copied(first) || copied(second) {
		t.Errorf("after the wait for the first copy the host has %x and %x", first.host[:4], second.host[:4])
	}
	if must(t, c.Finish()); !copied(second) {
		t.Error("the second copy was never made")
	}
}

func TestEmulatorLogsWhatIsNeverReleased(t *testing.T) {
	e := emulate(t, "8.6")
	t.Run("leak", func(t *testing.T) {
		_, err := gputest.Open(t, e.card(0)).Alloc(4)
		must(t, err)
	})
	e.wantBreach("1 objects were never released")
}

func TestStickyErrorOutlastsItsContextAndSparesNoCard(t *testing.T) {
	e := emulate(t, "8.6,8.6", "sticky,card=1,after=2")
	t.Run("before", func(t *testing.T) {
		for index, launches := range []int{3, 2} {
			t.Run("sound", func(t *testing.T) {
				c := gputest.Open(t, e.card(index))
				for range launches {
					_, err := echo(t, c)
					must(t, err)
				}
			})
		}
		_, err := echo(t, gputest.Open(t, e.card(1)))
		wantError(t, err, driver.ErrDeviceLost, "CUDA_ERROR_ILLEGAL_ADDRESS")
	})
	for index := range 2 {
		_, err := e.card(index).Open()
		wantError(t, err, driver.ErrDeviceLost, "creating a context: CUDA_ERROR_ILLEGAL_ADDRESS")
	}
}

func TestFlipChangesOneBitOnce(t *testing.T) {
	c := emulate(t, "8.6", "flip,kernel=other", "flip,kernel=ec,once="+filepath.Join(t.TempDir(), "struck")).open(0)
	flipped, err := echo(t, c)
	must(t, err)
	sound, err := echo(t, c)
	must(t, err)
	wrong := 0
	for i := range sound {
		wrong += bits.OnesCount8(sound[i] ^ flipped[i])
	}
	if wrong != 1 {
		t.Errorf("%d bits differ between %x and %x", wrong, flipped, sound)
	}
}

func TestFailedInitLastsAsLongAsTheProcess(t *testing.T) {
	ready := filepath.Join(t.TempDir(), "ready")
	early := emulate(t, "8.6", "init,code=100,until="+ready)
	for range 2 {
		_, err := devicesIn(early.path)
		wantError(t, err, driver.ErrNotInstalled, "CUDA_ERROR_NO_DEVICE")
		must(t, os.WriteFile(ready, nil, 0o600))
	}
	must(t, emulate(t, "8.6", "init,code=100,until="+ready).card(0).Facts().Unusable)
}
