// Package simt runs the text that the miner hands to Metal or OpenCL on this
// machine's processor, as GPUs that are not here would. clang builds it with
// AddressSanitizer against a small shim, which has a fiber for each thread and
// the vendors' matrix instructions.
//
// It reports overruns, misalignment, signed overflow, unbound arguments, and
// barriers or wave instructions that some thread misses. A missing barrier shows
// as a wrong answer, since threads run as far apart as they may and memory starts
// as junk. It misses an overrun of a private array that the optimiser can fold
// away, and knows nothing of the vendors' compilers or of speed.
package simt

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/internal/testrig/testenv"
)

// A Model is a kind of GPU.
type Model struct {
	Name     string
	language driver.Language
	macro    string // selects its instructions
}

// The models.
var (
	Metal      = Model{"Metal", driver.Metal, "SIMT_METAL"} // to put behind the host code, which adds what Apple has
	Apple      = Model{"Apple", driver.Metal, "HAS_SIMDGROUP_MATRIX"}
	RDNA3      = Model{"RDNA3", driver.OpenCLC, "SIMT_RDNA=3"}
	RDNA4      = Model{"RDNA4", driver.OpenCLC, "SIMT_RDNA=4"}
	Alchemist  = Model{"Alchemist", driver.OpenCLC, "SIMT_XMX_LANES=8"}
	Battlemage = Model{"Battlemage", driver.OpenCLC, "SIMT_XMX_LANES=16"}
)

// New returns a GPU, or skips the test. Each context is a process, which a fault
// ends: every later call then returns the report. What clang builds is kept in
// the user's cache directory from run to run.
func New(t testing.TB, model Model) driver.Device {
	t.Helper()
	if testing.Short() {
		t.Skip("compiling kernels is too slow for -short")
	}
	if runtime.GOOS != "linux" || runtime.GOARCH != "amd64" {
		t.Skip("the shim's fibers are written for Linux on x86-64")
	}
	clang := testenv.Tool(t, "clang-19")
	if path, _ := exec.Command(clang, "-print-file-name=libclang_rt.asan-x86_64.a").Output(); !filepath.IsAbs(string(path)) {
		testenv.Missing(t, "clang-19 has no AddressSanitizer, which Debian has in libclang-rt-19-dev")
	}
	tools, err := newToolchain(clang)
	if err != nil {
		t.Fatal(err)
	}
	return gpu{model, tools}
}

type gpu struct {
	model Model
	tools toolchain
}

func (g gpu) Facts() driver.Facts {
	const memory = 8 << 30
	return driver.Facts{
		Info:     device.Info{Backend: string(g.model.language), Name: "simulated " + g.model.Name, Memory: memory, GPU: true},
		Language: g.model.language, Driver: "simt",
		Units: 2, MaxThreads: 1024, SharedBytes: 32 << 10, MaxBuffer: memory / 4,
	}
}

func (g gpu) Open() (driver.Context, error) {
	process, err := start(g.tools.host)
	if err != nil {
		return nil, err
	}
	return &context{gpu: g, process: process}, nil
}
