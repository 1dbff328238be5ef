package gpu

import (
	"os/exec"
	"slices"
	"strings"
	"testing"

	"btxminer/internal/testrig/testenv"
	"btxminer/kernels/gpu/internal/gpucc"
)

// sharedLimit is all the shared memory that Metal gives a group, and that OpenCL promises.
const sharedLimit = 32 << 10

// arcScratch is all the scratch that is let pass. Intel's compiler merges each word
// of SHA-256's schedule into the additions that use it, and so holds two registers
// for it. Hiding the sum from it costs as many instructions as these spills do.
var arcScratch = map[string]int{"m31_gate": 1024, "m31_noise": 256, "episode_scales": 256}

func compileFor(t *testing.T, chip gpucc.Chip, program string, options ...string) map[string]gpucc.Kernel {
	t.Helper()
	source, err := OpenCL(program)
	if err != nil {
		t.Fatal(err)
	}
	kernels, err := chip.Compile(t, source, options...)
	if err != nil || len(kernels) == 0 {
		t.Fatalf("%s for %s: %d kernels, %v", program, chip.Name, len(kernels), err)
	}
	return kernels
}

func TestVendorsCompileEveryProgramIntoRegisters(t *testing.T) {
	byChip := []string{"episode_dp4a", "episode_float", "kheavyhash"} // their code depends on the chip's dot product
	for _, chip := range []gpucc.Chip{gpucc.Vega20, gpucc.RDNA2, gpucc.RDNA3, gpucc.RDNA4, gpucc.Arc, gpucc.RDNA1, gpucc.Skylake} {
		programs := portable(t)
		if !chip.Dot4 {
			programs = byChip
		}
		for _, program := range programs {
			t.Run(chip.Name+"/"+program, func(t *testing.T) {
				if chip != gpucc.RDNA3 && chip != gpucc.Arc && !slices.Contains(byChip, program) {
					testenv.Large(t) // one chip of each vendor compiles the same source
				}
				t.Parallel()
				for name, kernel := range compileFor(t, chip, program) {
					if kernel.Scratch > 0 && (chip != gpucc.Arc || kernel.Scratch > arcScratch[name]) || kernel.Shared > sharedLimit {
						t.Errorf("%s has %d bytes of scratch and %d of shared memory", name, kernel.Scratch, kernel.Shared)
					}
					wantInstruction(t, chip, name, kernel)
				}
			})
		}
	}
}

// wantInstruction holds a kernel that multiplies to its one instruction for that,
// which plain arithmetic leaves to the compiler to find.
func wantInstruction(t *testing.T, chip gpucc.Chip, name string, kernel gpucc.Kernel) {
	dot4, fused := []string{"v_dot4"}, []string{"v_fma", "v_dual_fma", "v_mac_f32"}
	if chip.Intel {
		dot4, fused = []string{" dp4a "}, []string{" mad "}
	}
	var spellings []string
	var least, found int // in the main loop
	switch {
	case name == "episode_float":
		spellings, least = fused, 256
	case name == "episode_dp4a":
		spellings, least = dot4, 256
	case name == "kheavyhash_search" && chip.Dot4:
		spellings, least = dot4, 128
	case strings.HasPrefix(name, "episode_no_dp4a") && (chip.Dot4 || name != "episode_no_dp4a"):
		t.Errorf("got %s", name)
	}
	for _, spelling := range spellings {
		found += strings.Count(kernel.Assembly, spelling)
	}
	if found < least {
		t.Errorf("%s has %d of %q, want %d", name, found, spellings, least)
	}
}

// The options stand in for the compilers that are not to be had.
func TestDotProductsOfOtherCompilers(t *testing.T) {
	for want, options := range map[string][]string{
		"episode_dp4a":                {"-U__GFX10__", "-U__gfx1030__"}, // before clang named families
		"episode_no_dp4a_in_compiler": {"-U__AMDGCN__"},
	} {
		if kernels := compileFor(t, gpucc.RDNA2, "episode_dp4a", options...); kernels[want].Assembly == "" {
			t.Errorf("%q: there is no %s", options, want)
		}
	}
}

// Other vendors have the dot products of Khronos's extension.
func TestDotProductsOfTheExtension(t *testing.T) {
	for program, want := range map[string]string{"episode_dp4a": "dot_4x8packed_ss_int", "kheavyhash": "dot_4x8packed_uu_uint"} {
		source, err := OpenCL(program)
		if err != nil {
			t.Fatal(err)
		}
		command := exec.Command(clang(t), "-x", "cl", "-cl-std=CL1.2", "-target", "spir64", "-Xclang", "-cl-ext=-cl_intel_subgroups",
			"-D__opencl_c_integer_dot_product_input_4x8bit_packed", "-O0", "-S", "-emit-llvm", "-o", "-", "-")
		command.Stdin = strings.NewReader(source)
		if out, err := command.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: want %s, got %v: %.1000s", program, want, err, out)
		}
	}
}
