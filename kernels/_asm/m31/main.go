// M31 generates the x86 kernels of kernels/cpu/m31.
package main

import (
	"strings"

	"btxminer/kernels/_asm/simd"
)

const q = 1<<31 - 1

func main() {
	files := simd.Files{"draw_shani": drawChains, "pairs_avx512": func() { rowTerms(); multiplyPairs() }}
	for _, t := range []simd.Target{simd.AVX2, simd.AVX512} {
		suffix := "_" + strings.ToLower(t.String())
		files["draw"+suffix] = func() { drawLanes(t) }
		files["gate"+suffix] = func() { gate(t) }
		files["multiply"+suffix] = func() { multiply(t) }
	}
	simd.Run("m31", files)
}
