// Package gpucc builds kernels with the vendors' own compilers, and reads from
// the machine code what a card would run.
package gpucc

import (
	"fmt"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"btxminer/internal/testrig/testenv"
)

// A Chip is a GPU for which OpenCL C can be compiled.
type Chip struct {
	Name  string // as its compiler has it
	Intel bool   // or else AMD's
	Dot4  bool   // it has a byte dot product, of which the miner tells the compiler
	// SPIRV sends Intel's code through SPIR-V, as a driver does, and not as bitcode.
	// That keeps a kernel's annotations, but Debian's build loses most hints to unroll.
	SPIRV bool
}

// The chips, by their architectures.
var (
	Vega20  = Chip{Name: "gfx906", Dot4: true}
	RDNA1   = Chip{Name: "gfx1010"}
	RDNA2   = Chip{Name: "gfx1030", Dot4: true}
	RDNA3   = Chip{Name: "gfx1100", Dot4: true}
	RDNA4   = Chip{Name: "gfx1201", Dot4: true}
	Skylake = Chip{Name: "skl", Intel: true}
	Arc     = Chip{Name: "dg2-g10", Intel: true, Dot4: true}
)

// A Kernel is an entry point as compiled.
type Kernel struct {
	Assembly string
	// Scratch is the bytes of a thread's variables that lie in memory, whether
	// they were spilled or never given registers.
	Scratch int
	Shared  int // bytes for a group
}

// Compile builds OpenCL C as the miner asks a driver to, with any further
// options such as -DNAME, and returns the kernels by name. It skips the test
// under -short or without the compiler.
func (c Chip) Compile(t testing.TB, source string, options ...string) (map[string]Kernel, error) {
	t.Helper()
	options = append([]string{"-cl-std=CL1.2"}, options...)
	if c.Dot4 {
		options = append(options, "-DCARD_HAS_DOT4")
	}
	if c.Intel {
		return compileIntel(t, c, source, options)
	}
	return compileAMD(t, c.Name, source, options)
}

func tool(t testing.TB, name string) string {
	t.Helper()
	if testing.Short() {
		t.Skip("runs a compiler")
	}
	return testenv.Tool(t, name)
}

// run returns a command's output, or an error with its complaints.
func run(command *exec.Cmd) (string, error) {
	var complaints strings.Builder
	command.Stderr = &complaints
	out, err := command.Output()
	if err != nil {
		return "", fmt.Errorf("%s: %w\n%.2000s%.2000s", command.Args[0], err, &complaints, out)
	}
	return string(out), nil
}

// sum adds up the numbers that a pattern's first group finds.
func sum(pattern *regexp.Regexp, text string) (total int) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		n, _ := strconv.Atoi(match[1]) // the group is digits
		total += n
	}
	return total
}
