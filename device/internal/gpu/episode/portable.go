package episode

import (
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
)

// portableGEMMs lists those that a Metal or OpenCL device may have, the likely
// fastest first. The last runs on any.
func portableGEMMs(facts driver.Facts, options gpu.Options) []gemm {
	float := gemm{name: "episode_float", title: "floating-point", rows: 128, cols: 128}
	matrix := []gemm{{name: "episode_simdgroup", title: "SIMD-group matrix", rows: 128, cols: 64}}
	plain := []gemm{float}
	if facts.Language == driver.OpenCLC {
		matrix = []gemm{{name: "episode_wmma", title: "WMMA", rows: 256, cols: 128}, {name: "episode_xmx", title: "XMX", rows: 256, cols: 128}}
		plain = []gemm{{name: "episode_dp4a", title: "dp4a", rows: 128, cols: 128}, float}
	}
	if options.NoTensorCores {
		return plain
	}
	return append(matrix, plain...)
}
