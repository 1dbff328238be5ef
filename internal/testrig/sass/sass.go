// Package sass builds PTX into machine code with NVIDIA's ptxas, as a driver
// would, counts what a card would execute of it, and models how its main loop issues.
package sass

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"sync"
	"testing"

	"btxminer/internal/testrig/testenv"
)

// Capabilities are those for which every kernel must assemble.
var Capabilities = []int{61, 75, 80, 86, 89, 90, 100, 120}

// SkipMinorTarget leaves to TEST_LARGE the cards that few miners own, and 8.9, which has the instructions of 8.6.
func SkipMinorTarget(t testing.TB, capability int) {
	t.Helper()
	if !slices.Contains([]int{61, 75, 86, 120}, capability) {
		testenv.Large(t)
	}
}

// A Kernel is an entry point as built for one compute capability.
type Kernel struct {
	Threads     int // of a block, by its launch bounds
	Registers   int // of a thread
	LocalBytes  int // of a thread: its spills, and any other stack
	SharedBytes int // of a block, without what a launch adds

	blocks []block
}

// A Module is a program's kernels, by name.
type Module map[string]*Kernel

var (
	entryBounds = regexp.MustCompile(`(?s)\.entry (\w+)\([^{]*?\.maxntid (\d+)`)
	entryReport = regexp.MustCompile(`properties for (\w+)\s+(\d+) bytes stack frame.*\n.*Used (\d+) registers(?:.* (\d+) bytes smem)?`)
)

// Assemble returns what the kernels need of a card. It skips the test without ptxas.
func Assemble(t testing.TB, ptx string, capability int) Module {
	t.Helper()
	module, _ := assemble(t, ptx, capability)
	return module
}

type build struct {
	ptx        string
	capability int
}

var disassembled sync.Map // of a build to its Module

// Disassemble is Assemble for kernels that are to be counted. Callers share the result.
func Disassemble(t testing.TB, ptx string, capability int) Module {
	t.Helper()
	if module, done := disassembled.Load(build{ptx, capability}); done {
		return module.(Module)
	}
	module, cubin := assemble(t, ptx, capability, "--generate-line-info")
	if err := module.read(run(t, "nvdisasm", "--print-code", "--print-line-info-ptx", "--print-instruction-encoding", cubin)); err != nil {
		t.Fatal(err)
	}
	disassembled.Store(build{ptx, capability}, module)
	return module
}

func assemble(t testing.TB, ptx string, capability int, flags ...string) (_ Module, cubin string) {
	t.Helper()
	if testing.Short() {
		t.Skip("runs a compiler")
	}
	source := filepath.Join(t.TempDir(), "program.ptx")
	if err := os.WriteFile(source, []byte(ptx), 0o600); err != nil {
		t.Fatal(err)
	}
	cubin = source + ".cubin"
	log := run(t, "ptxas", append(flags, "--verbose", fmt.Sprint("--gpu-name=sm_", capability), source, "-o", cubin)...)
	module := Module{}
	for _, m := range entryReport.FindAllStringSubmatch(log, -1) {
		module[m[1]] = &Kernel{LocalBytes: number(m[2]), Registers: number(m[3]), SharedBytes: number(m[4])}
	}
	bounds := entryBounds.FindAllStringSubmatch(ptx, -1)
	for _, m := range bounds {
		if module[m[1]] == nil {
			t.Fatalf("ptxas says nothing of %s:\n%s", m[1], log)
		}
		module[m[1]].Threads = number(m[2])
	}
	if len(bounds) == 0 || len(bounds) != len(module) {
		t.Fatalf("%d of %d kernels have launch bounds", len(bounds), len(module))
	}
	return module, cubin
}

func run(t testing.TB, tool string, args ...string) string {
	t.Helper()
	out, err := exec.Command(testenv.Tool(t, tool), args...).CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", tool, err, bytes.TrimSpace(out))
	}
	return string(out)
}

// number reads digits that a pattern has matched, or none as zero.
func number(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}

// Resident is how many blocks fit a multiprocessor that has so much shared
// memory, by that and by their registers. With none, the launch fails.
func (k *Kernel) Resident(capability, unitShared, dynamicShared int) int {
	const schedulerRegisters, granule = 16 << 10, 8
	warps := schedulers * (schedulerRegisters / (32 * ((k.Registers + granule - 1) / granule * granule)))
	shared := k.SharedBytes + dynamicShared
	if capability >= 80 {
		shared += 1 << 10 // the driver's
	}
	return min(warps/((k.Threads+31)/32), unitShared/max(shared, 1))
}
