// Package nvmltest builds a strict fake of NVIDIA's management library from
// NVIDIA's own header.
package nvmltest

import (
	_ "embed"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"testing"

	"btxminer/internal/testrig/testenv"
)

//go:embed testdata/nvml.c
var source string

// The fake's cards, and their states at the start. A fan of -1 is automatic, and
// a clock of 0 is not locked. The offsets are the core's and the memory's. The second
// is an older, fanless card that others use.
const (
	First, FirstFound   = "0000:01:00.0", "mW=350250 core=0 memory=0 offset=15,-100 fans=-1,45"
	Second, SecondFound = "0000:02:00.0", "mW=250000 core=0 memory=0 offset=0,0 fans=-1,-1"
)

// Drivers lists the calls that drivers of different ages lack.
func Drivers() map[string][]string {
	return map[string][]string{
		"present": nil,
		"old": {
			"nvmlDeviceGetTemperatureV", "nvmlDeviceGetCurrentClocksEventReasons", "nvmlDeviceGetComputeRunningProcesses_v?", "nvmlDevice?etClockOffsets",
		},
		"without deprecated calls": {
			"nvmlDeviceGetTemperature", "nvmlDeviceGetCurrentClocksThrottleReasons", "nvmlDeviceGetComputeRunningProcesses", "nvmlDevice*VfOffset",
		},
	}
}

// What Fail can order in place of a result.
const (
	Crash = -1
	Hang  = -2 // until the next Fail
)

// A Fake is one copy of the library. Every process that loads it sees the same cards.
type Fake struct {
	Path string
	// Unstable exists while the first card's memory offset is 2000 MHz or more.
	Unstable string
	// Fail makes the calls whose names start with a glob give a result, after some have passed.
	Fail    func(glob string, after, result int32)
	Confine func(card int32) // has Fail strike only this card
	Heat    func(card, core, memory int32)
	Windows func()       // puts the cards under the display driver model
	Holds   func() int32 // this process's starts that no shutdown has matched
	Changes func() int32
	State   func(card int32) string
}

// History returns the states through which a card has gone.
func (f *Fake) History(pci string) (states []string) {
	journal, _ := os.ReadFile(f.Journal()) // absent until the first change
	for line := range strings.Lines(string(journal)) {
		if state, ours := strings.CutPrefix(strings.TrimSpace(line), pci+" "); ours {
			states = append(states, state)
		}
	}
	return slices.Compact(states)
}

// Journal names a file that exists from the first change on.
func (f *Fake) Journal() string { return filepath.Join(filepath.Dir(f.Path), "journal") }

// Build returns a library that lacks the calls which match the patterns.
func Build(t testing.TB, without ...string) *Fake {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the fake NVML needs Linux")
	}
	dir := t.TempDir()
	f := &Fake{Path: filepath.Join(dir, "libnvidia-ml.so.1"), Unstable: filepath.Join(dir, "unstable")}
	hidden := "{ local: " + strings.Join(append([]string{"none"}, without...), "; ") + "; };"
	if err := os.WriteFile(filepath.Join(dir, "hidden"), []byte(hidden), 0o600); err != nil {
		t.Fatal(err)
	}
	cc := exec.CommandContext(t.Context(), testenv.Tool(t, "cc"), "-shared", "-fPIC", "-Wall", "-Wmissing-prototypes", "-Werror",
		"-Wno-deprecated-declarations", "-isystem", testenv.CUDAHeaders(t), "-DDIRECTORY="+strconv.Quote(dir),
		"-Wl,-Bsymbolic,--version-script=hidden", "-o", f.Path, "-x", "c", "-")
	cc.Dir, cc.Stdin = dir, strings.NewReader(source)
	if said, err := cc.CombinedOutput(); err != nil {
		t.Fatalf("building the fake NVML: %v\n%s", err, said)
	}
	f.bind(t)
	return f
}
