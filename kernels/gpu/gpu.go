// Package gpu holds the source of the GPU kernels and the PTX built from it.
//
// A program is one file in programs/, found by its name:
//
//	NAME.c   portable: C99 in the vocabulary that prelude.cu describes
//	NAME.cu  CUDA alone; it takes the place of a NAME.c there
//
// Either may include the headers in include/, each at most once. Metal and
// OpenCL compile at run time. For CUDA, scripts/build-ptx writes
// ptx/NAME.TARGET.ptx for sm_61, or for the targets on a line of the program
// such as "// targets: sm_61 sm_80" or "// targets: none".
package gpu

//go:generate ../../scripts/build-ptx

import (
	"embed"
	"fmt"
	"strings"
)

//go:embed prelude.cl prelude.metal include programs ptx
var files embed.FS

// OpenCL returns a portable program as one text of OpenCL C.
func OpenCL(program string) (string, error) { return join("prelude.cl", "programs/"+program+".c") }

// Metal returns a portable program as one text of the Metal Shading Language.
func Metal(program string) (string, error) { return join("prelude.metal", "programs/"+program+".c") }

// PTX returns the program as built for the newest target that a card of the
// given compute capability, such as 86, can run.
func PTX(program string, capability int) (string, error) {
	for target := capability; target > 0; target-- {
		if code, err := files.ReadFile(fmt.Sprintf("ptx/%s.sm_%d.ptx", program, target)); err == nil {
			return string(code), nil
		}
	}
	return "", fmt.Errorf("the %s kernels are not built for compute capability %d.%d", program, capability/10, capability%10)
}

// join strings files together with their headers in place, since run-time
// compilers have no include path. Line marks keep their messages useful.
func join(names ...string) (string, error) {
	var out strings.Builder
	for _, name := range names {
		source, err := files.ReadFile(name)
		if err != nil {
			return "", fmt.Errorf("kernel source: %w", err)
		}
		fmt.Fprintf(&out, "#line 1 %q\n", name)
		for i, line := range strings.Split(string(source), "\n") {
			if rest, ok := strings.CutPrefix(line, `#include "`); ok {
				header, _, _ := strings.Cut(rest, `"`)
				text, err := join("include/" + header)
				if err != nil {
					return "", err
				}
				line = fmt.Sprintf("%s#line %d %q", text, i+2, name)
			}
			out.WriteString(line + "\n")
		}
	}
	return out.String(), nil
}
