//go:build !amd64 || purego

package kheavyhash

import "btxminer/internal/isa"

func kernelsFor(isa.Level) kernels { return portableKernels() }
