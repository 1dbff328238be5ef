package gpucc

import (
	_ "embed"
	"fmt"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

//go:embed amd.cl
var amdBuiltIns string

var (
	amdKernel  = regexp.MustCompile(`(?ms)^(\w+): +; @\w+$(.*?)^; LDSByteSize: \d+`)
	amdScratch = regexp.MustCompile(`(?m)^; ScratchSize: (\d+)$`)
	amdShared  = regexp.MustCompile(`(?m)^; LDSByteSize: (\d+)`)
	amdCallee  = regexp.MustCompile(`(_Z\w+)@(gotpc)?rel32`)
)

// compileAMD uses clang, on which AMD's drivers are built.
func compileAMD(t testing.TB, chip, source string, options []string) (map[string]Kernel, error) {
	t.Helper()
	flags := []string{"-x", "cl", "-target", "amdgcn-amd-amdhsa", "-mcpu=" + chip, "-nogpulib", "-O3", "-S", "-o", "-", "-"}
	command := exec.Command(tool(t, "clang-19"), append(flags, options...)...)
	command.Stdin = strings.NewReader(amdBuiltIns + "#line 1\n" + source)
	assembly, err := run(command)
	if err != nil {
		return nil, err
	}
	// Around a call the registers are shared out differently, and the counts mean nothing.
	if strings.Contains(assembly, "s_swappc") {
		return nil, fmt.Errorf("a call is left, perhaps to a built-in that amd.cl lacks: %s", amdCallee.FindString(assembly))
	}
	kernels := map[string]Kernel{}
	for _, match := range amdKernel.FindAllStringSubmatch(assembly, -1) {
		kernels[match[1]] = Kernel{Assembly: match[2], Scratch: sum(amdScratch, match[0]), Shared: sum(amdShared, match[0])}
	}
	return kernels, nil
}
