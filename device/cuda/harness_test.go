package cuda

import (
	"bytes"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/internal/testrig/cudatest"
)

//go:embed testdata/echo.ptx
var echoPTX string

var echoGrid = driver.Grid{X: 1, Y: 1, Threads: 1}

// An emulated driver is loaded from a new file, which gives it a state of its own.
type emulated struct {
	*cudatest.Cards
	t    *testing.T
	path string
}

func emulate(t *testing.T, capabilities string, faults ...string) emulated {
	t.Helper()
	e := emulated{cudatest.Setenv(t, capabilities, faults...), t, filepath.Join(t.TempDir(), "libcuda.so.1")}
	library, err := os.ReadFile(e.Library)
	must(t, err)
	must(t, os.WriteFile(e.path, library, 0o600))
	return e
}

func (e emulated) card(index int) driver.Device {
	e.t.Helper()
	devices, err := devicesIn(e.path)
	must(e.t, err)
	return devices[index]
}

func (e emulated) open(index int) *context {
	e.t.Helper()
	return gputest.Open(e.t, e.card(index)).(*context)
}

func (e emulated) wantBreach(words string) {
	e.t.Helper()
	if breaches := e.Breaches(); !strings.Contains(breaches, words) {
		e.t.Errorf("the driver logged %q, want %q", breaches, words)
	}
}

func echoKernel(t *testing.T, c driver.Context) driver.Kernel {
	t.Helper()
	program, err := c.Compile("echo", echoPTX)
	must(t, err)
	k, err := program.Kernel("echo")
	must(t, err)
	return k
}

// echo runs the kernel on new buffers, and returns what it wrote.
func echo(t *testing.T, c driver.Context) ([]byte, error) {
	t.Helper()
	out := gputest.Alloc(t, c, 36)
	must(t, c.Launch(echoKernel(t, c), echoGrid, []uint32{1, 2}, out, gputest.Alloc(t, c, 4)))
	if err := c.Finish(); err != nil {
		return nil, err
	}
	return read(t, c, out, 0, 36), nil
}

func read(t *testing.T, c driver.Context, src driver.Buffer, offset, size int) []byte {
	t.Helper()
	r, err := c.NewReadback(size + 8)
	must(t, err)
	defer r.Free()
	must(t, r.Start(src, offset, size))
	got, err := r.Wait()
	must(t, err)
	return bytes.Clone(got)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err, kind error, words string) {
	t.Helper()
	if err == nil || kind != nil && !errors.Is(err, kind) || !strings.Contains(err.Error(), words) {
		t.Errorf("error %v, want %q of the kind %v", err, words, kind)
	}
}
