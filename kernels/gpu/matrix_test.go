package gpu

import (
	"regexp"
	"strings"
	"testing"

	"btxminer/kernels/gpu/internal/gpucc"
)

// Intel's driver defines these for Arc, where Debian's ocloc does not. Ponte
// Vecchio stands in for Battlemage, which has the same 16 lanes and is too new for it.
var (
	xmx          = []string{"-Dcl_intel_subgroup_matrix_multiply_accumulate", "-Dcl_intel_subgroup_local_block_io"}
	xmxAlchemist = append([]string{"-Dcl_intel_subgroup_split_matrix_multiply_accumulate"}, xmx...)
	alchemist    = gpucc.Chip{Name: gpucc.Arc.Name, Intel: true, SPIRV: true}
	ponteVecchio = gpucc.Chip{Name: "pvc", Intel: true, SPIRV: true}
)

var (
	assemblyLabel       = regexp.MustCompile(`(?m)^[\w.]+:.*$`)
	assemblyBranch      = regexp.MustCompile(`s_cbranch|goto|jmpi`)
	assemblyInstruction = regexp.MustCompile(`^(\s+[a-z]|\().*`)
	assemblyBarrier     = regexp.MustCompile(`s_barrier$|s_barrier_wait|sync\.bar`)
	assemblyFetch       = regexp.MustCompile(`global_load|load\.ugm`)
)

// blockWith returns the instructions from the label before the given one to the next branch.
func blockWith(assembly, instruction string) (block []string) {
	for _, text := range assemblyLabel.Split(assembly, -1) {
		if !strings.Contains(text, instruction) {
			continue
		}
		for line := range strings.Lines(text) {
			if line = assemblyInstruction.FindString(line); line != "" {
				block = append(block, strings.TrimSpace(line))
			}
			if assemblyBranch.MatchString(line) {
				return block
			}
		}
	}
	return block
}

// The counts are the nearest thing to a speed that a test without a card has.
func TestMatrixKernelsAsTheirVendorsCompileThem(t *testing.T) {
	for _, want := range []struct {
		chip                gpucc.Chip
		options             []string
		kernel, instruction string
		matrix, most        int // instructions for a slab
	}{
		{gpucc.RDNA3, nil, "episode_wmma", "v_wmma_i32_16x16x16_iu8", 32, 105},
		{gpucc.RDNA4, nil, "episode_wmma", "v_wmma_i32_16x16x16_iu8", 32, 90},
		{alchemist, xmxAlchemist, "episode_xmx", "dpas.8x8 (8|", 16, 96},
		{ponteVecchio, xmx, "episode_xmx", "dpas.8x8 (16|", 16, 80},
	} {
		t.Run(want.chip.Name, func(t *testing.T) {
			kernel := compileFor(t, want.chip, want.kernel, want.options...)[want.kernel]
			loop := blockWith(kernel.Assembly, want.instruction)
			var order string // of barriers, fetches and matrix instructions
			for _, instruction := range loop {
				switch {
				case assemblyBarrier.MatchString(instruction):
					order += "b"
				case assemblyFetch.MatchString(instruction):
					order += "f"
				case strings.Contains(instruction, want.instruction):
					order += "m"
				}
			}
			t.Logf("a slab takes %d instructions, of which %d are the matrix unit's", len(loop), strings.Count(order, "m"))
			// In any other order a wave would wait for memory with nothing to multiply.
			if order != "bfff"+strings.Repeat("m", want.matrix) || len(loop) > want.most || kernel.Scratch > 0 {
				t.Errorf("%d bytes lie in memory, and the main loop is:\n%s", kernel.Scratch, strings.Join(loop, "\n"))
			}
		})
	}
}

func TestOtherChipsSayThatTheyLackMatrixUnits(t *testing.T) {
	for _, test := range []struct {
		chip         gpucc.Chip
		options      []string
		variant, why string
	}{
		{gpucc.RDNA2, nil, "wmma", ""},
		{gpucc.RDNA3, []string{"-mwavefrontsize64"}, "wmma", "_in_compiler"},
		{gpucc.RDNA4, []string{"-mwavefrontsize64"}, "wmma", "_in_compiler"},
		{gpucc.RDNA4, nil, "xmx", ""},
		{gpucc.Arc, xmxAlchemist, "wmma", ""},
		{gpucc.Arc, xmx[:1], "xmx", "_in_compiler"},
		{gpucc.Skylake, nil, "xmx", ""},
	} {
		kernels := compileFor(t, test.chip, "episode_"+test.variant, test.options...)
		if _, marked := kernels["episode_no_"+test.variant+test.why]; !marked || len(kernels) != 1 {
			t.Errorf("%s with %v has %d kernels for %s, and the marker: %t", test.chip.Name, test.options, len(kernels), test.variant, marked)
		}
	}
}
