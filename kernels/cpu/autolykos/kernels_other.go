//go:build !amd64 || purego

package autolykos

import "btxminer/internal/isa"

func kernelsFor(isa.Level) kernels { return portableKernels() }
