package gpu

import (
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

// portable lists the programs that Metal and OpenCL can run.
func portable(t *testing.T) []string {
	t.Helper()
	names, err := fs.Glob(files, "programs/*.c")
	if err != nil || len(names) == 0 {
		t.Fatalf("no programs: %v", err)
	}
	for i, name := range names {
		names[i] = strings.TrimSuffix(path.Base(name), ".c")
	}
	return names
}

// A strict front end stands in for the vendors' compilers, which forgive less than PoCL.
func TestProgramsAreStrictOpenCL(t *testing.T) {
	for _, program := range portable(t) {
		source, err := OpenCL(program)
		if err != nil {
			t.Fatal(err)
		}
		command := exec.Command(clang(t), "-x", "cl", "-cl-std=CL1.2", "-target", "spir64", "-fsyntax-only", "-Wall", "-Wno-unused-function", "-Werror", "-")
		command.Stdin = strings.NewReader(source)
		if out, err := command.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%s", program, err, out)
		}
	}
}

func TestPTXSuitsTheCard(t *testing.T) {
	for _, capability := range []int{61, 75, 120} {
		if code, err := PTX("probe", capability); err != nil || !strings.Contains(code, ".target sm_61") {
			t.Errorf("capability %d: got %.100q, %v", capability, code, err)
		}
	}
	if _, err := PTX("probe", 52); err == nil || !strings.Contains(err.Error(), "5.2") {
		t.Errorf("an old card got %v", err)
	}
	if _, err := OpenCL("absent"); err == nil {
		t.Error("found a program that does not exist")
	}
}

// A scratchTree is a copy of the build script and the prelude, with one program.
type scratchTree struct {
	t    *testing.T
	root string
}

func newScratchTree(t *testing.T) scratchTree {
	t.Helper()
	clang(t)
	tree := scratchTree{t, t.TempDir()}
	for _, name := range []string{"scripts/build-ptx", "kernels/gpu/prelude.cu"} {
		data, err := os.ReadFile("../../" + name)
		if err != nil {
			t.Fatal(err)
		}
		tree.write(name, string(data))
	}
	tree.write("kernels/gpu/ptx/orphan.sm_61.ptx", "")
	return tree
}

func (s scratchTree) write(name, text string) {
	s.t.Helper()
	name = filepath.Join(s.root, name)
	if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
		s.t.Fatal(err)
	}
	if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
		s.t.Fatal(err)
	}
}

// build runs the script on a kernel with the given body. It must fail with the
// complaint, or succeed if there is none.
func (s scratchTree) build(flag, body, complaint string) {
	s.t.Helper()
	s.write("kernels/gpu/programs/one.cu", "// targets: sm_80\n__device__ u32 elsewhere();\nKERNEL(32) one(u32 *out) { "+body+" }\n")
	out, err := exec.Command("bash", filepath.Join(s.root, "scripts/build-ptx"), flag).CombinedOutput()
	if (err == nil) != (complaint == "") || !strings.Contains(string(out), complaint) {
		s.t.Errorf("%s with %q: got %v, %q; want %q", flag, body, err, out, complaint)
	}
}

func TestBuildScript(t *testing.T) {
	tree := newScratchTree(t)
	tree.build("--clang", "*out = 1;", "")
	tree.build("--clang", "*out = elsewhere();", "nothing defines")
	tree.build("--clang", "u32 a[64] = {}; a[out[1]] = 1; *out = a[out[2]];", "local memory")
	tree.build("--check", "*out = 2;", "out of date")
	tree.build("--check", "*out = 1;", "")
	if built, _ := filepath.Glob(filepath.Join(tree.root, "kernels/gpu/ptx/*")); len(built) != 1 || filepath.Base(built[0]) != "one.sm_80.ptx" {
		t.Errorf("the script left %q", built)
	}
}
