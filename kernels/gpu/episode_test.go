package gpu

import (
	"os/exec"
	"strings"
	"testing"
)

// No simulator has AMD's dot products, so their spelling is checked with the
// compiler on which AMD's driver is built.
func TestEpisodeFindsAMDsDotProducts(t *testing.T) {
	source, err := OpenCL("episode_dp4a")
	if err != nil {
		t.Fatal(err)
	}
	for chip, want := range map[string]string{
		"gfx906":  "llvm.amdgcn.sdot4",
		"gfx1010": "episode_no_dp4a",
		"gfx1030": "llvm.amdgcn.sdot4",
		"gfx1100": "llvm.amdgcn.sudot4",
	} {
		command := exec.Command(clang(t), "-x", "cl", "-cl-std=CL1.2", "-target", "amdgcn-amd-amdhsa", "-mcpu="+chip,
			"-nogpulib", "-O0", "-S", "-emit-llvm", "-o", "-", "-")
		command.Stdin = strings.NewReader(source)
		if out, err := command.CombinedOutput(); err != nil || !strings.Contains(string(out), want) {
			t.Errorf("%s: want %s, got %v: %.1000s", chip, want, err, out)
		}
	}
}
