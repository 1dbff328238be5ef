package gpu

import (
	"os/exec"
	"strings"
	"testing"

	"btxminer/internal/testrig/testenv"
)

func clang(t *testing.T) string {
	t.Helper()
	if testing.Short() {
		t.Skip("runs a compiler")
	}
	return testenv.Tool(t, "clang-19")
}

// The tests of device/metal run the programs. This one is quick, and has warnings on.
func TestProgramsAreStrictMetal(t *testing.T) {
	for _, program := range portable(t) {
		source, err := Metal(program)
		if err != nil {
			t.Fatal(err)
		}
		command := exec.Command(clang(t), "-x", "clcpp", "-cl-std=clc++2021", "-cl-no-stdinc", "-target", "x86_64-linux-gnu",
			"-I../../device/internal/testrig/simt/shim", "-DHAS_SIMDGROUP_MATRIX", "-fsyntax-only",
			"-Wall", "-Wno-unused-function", "-Wno-unknown-attributes", "-Werror", "-")
		command.Stdin = strings.NewReader(source)
		if out, err := command.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", program, err, out)
		}
	}
}
