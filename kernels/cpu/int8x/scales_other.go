//go:build purego || !amd64

package int8x

import "btxminer/kernels/cpu/sha256x"

func scaleKernel(sha256x.Kernel) func(*squareScales, *scalePlan) { return nil }
