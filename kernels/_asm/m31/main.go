// M31 generates the x86 kernels of kernels/cpu/m31.
package main

import (
	"strings"

	"btxminer/kernels/_asm/simd"
)

const q = 1<<31 - 1

func main() {
	files := simd.Files{
		"draw_shani":      drawChains,
		"multiply_avx2":   func() { multiply("multiply", simd.AVX2, 1); multiply("multiplyWide", simd.AVX2, 2) },
		"multiply_avx512": func() { multiply("multiply", simd.AVX512, 1) },
		"pairs_avx512":    func() { rowTerms(); multiplyPairs() },
	}
	for _, t := range []simd.Target{simd.AVX2, simd.AVX512} {
		suffix := "_" + strings.ToLower(t.String())
		files["draw"+suffix] = func() { drawLanes(t) }
		files["gate"+suffix] = func() { gate(t) }
	}
	simd.Run("m31", files)
}
