package episode

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
)

// A gemm is a kernel that multiplies and extracts.
type gemm struct {
	name       string // of the kernel: episode_X, which users call X
	program    string // if it has another name
	title      string
	rows, cols int   // of a group's block
	threads    int   // in a group; zero means 256
	shared     int   // bytes of dynamic shared memory
	crew       bool  // its groups stay for block after block, and prepare the next product
	tail       *gemm // has lower blocks, for a last wave that would leave most units idle
	kernel     driver.Kernel
}

func (g gemm) String() string {
	return strings.ReplaceAll(strings.TrimPrefix(g.name, "episode_"), "_", "-")
}

// gemms lists those that a device may have, the likely fastest first. The last
// runs on any.
func gemms(facts driver.Facts, options gpu.Options) []gemm {
	if facts.Language != driver.PTX {
		return portableGEMMs(facts, options)
	}
	dp4a := gemm{name: "episode_dp4a", title: "dp4a", rows: 128, cols: 128}
	if facts.Capability < 75 || options.NoTensorCores {
		return []gemm{dp4a}
	}
	return append(tensorGEMMs(facts.Capability), dp4a)
}

// tensorGEMMs repeats what episode_mma.cu fixes.
func tensorGEMMs(capability int) []gemm {
	const cols, turing = 128, 75
	tiling := func(name string, rows, threads, stages int, tail *gemm) gemm {
		if capability == turing {
			stages = 2
		}
		return gemm{
			name: name, program: "episode_mma", title: "tensor-core",
			rows: rows, cols: cols, threads: threads, shared: stages * 2 * tileSize * (rows + cols), tail: tail,
		}
	}
	tail := tiling("episode_mma_tail", 64, 128, 4, nil)
	solo, pair := tiling("episode_mma", 256, 256, 3, &tail), tiling("episode_mma_pair", 128, 128, 3, &tail)
	if capability == turing {
		return []gemm{pair, solo}
	}
	crew := tiling("episode_mma_crew", 256, 256+chunkThreads, 3, &tail)
	crew.crew, crew.shared = true, crew.shared+crew.rows*cols/2+slotBytes+8*chunkThreads // the mixers, and a chunk
	return []gemm{crew, pair, solo}
}

// How a program tells that it found no instruction to use.
var (
	errNoInstruction = errors.New("the device lacks its instruction")
	errNotInCompiler = errors.New("the card has its instruction, but this driver's compiler cannot use it; a newer driver, or on NVIDIA --backend cuda, may")
)

// load returns the gemm with its kernels.
func (g gemm) load(s *gpu.Session) (gemm, error) {
	program, err := s.Program(cmp.Or(g.program, g.name))
	if err != nil {
		return g, err
	}
	if g.kernel, err = program.Kernel(g.name); err != nil {
		marker := strings.Replace(g.name, "_", "_no_", 1)
		if _, absent := program.Kernel(marker); absent == nil {
			err = errNoInstruction
		} else if _, absent := program.Kernel(marker + "_in_compiler"); absent == nil {
			err = errNotInCompiler
		}
	} else if g.tail != nil {
		var tail gemm
		tail, err = g.tail.load(s)
		g.tail = &tail
	}
	return g, err
}

// A role is a product that has a gemm of its own.
type role int

const (
	noRole   role = iota
	upward        // X·U
	downward      // M·D
	scoring       // Q·Kᵀ, which is so shallow that it is nearly all extraction
	deep          // S·V, for which there is nothing to choose
)

// A choice has a gemm for each role from upward to scoring.
type choice [3]gemm

func only(g gemm) choice { return choice{g, g, g} }

func (c *choice) of(r role) *gemm { return &c[r-upward] }

// String is what parseChoice takes.
func (c choice) String() string {
	names := []string{c[0].String(), c[1].String(), c[2].String()}
	for len(names) > 1 && names[len(names)-1] == names[0] {
		names = names[:len(names)-1]
	}
	return strings.Join(names, ",")
}

// parseChoice reads UP[,DOWN[,ATTENTION]]. What is left out is the same as UP.
func parseChoice(text string, among []gemm) (c choice, err error) {
	names := strings.Split(strings.ToLower(text), ",")
	if len(names) > len(c) {
		return c, errors.New("--kernel takes at most three names: UP,DOWN,ATTENTION")
	}
	for i := range c {
		if c[i] = c[0]; i >= len(names) {
			continue
		}
		name := strings.ReplaceAll(strings.TrimSpace(names[i]), "_", "-")
		at := slices.IndexFunc(among, func(g gemm) bool { return g.String() == name })
		if at < 0 {
			return c, fmt.Errorf("--kernel %.40q is not among this device's: %s", name, listOf(among))
		}
		c[i] = among[at]
	}
	return c, nil
}

func listOf(gemms []gemm) string {
	names := make([]string, len(gemms))
	for i, g := range gemms {
		names[i] = g.String()
	}
	return strings.Join(names, ", ")
}
