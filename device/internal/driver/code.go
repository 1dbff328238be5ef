package driver

import (
	"fmt"

	kernels "btxminer/kernels/gpu"
)

// Code returns one of the miner's programs in the form that the device takes.
func (f Facts) Code(program string) (string, error) {
	switch f.Language {
	case PTX:
		return kernels.PTX(program, f.Capability)
	case Metal:
		return kernels.Metal(program)
	case OpenCLC:
		return kernels.OpenCL(program)
	}
	return "", fmt.Errorf("no kernels in the language %q", f.Language)
}
