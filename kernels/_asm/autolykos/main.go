// Command autolykos generates the vector kernels of kernels/cpu/autolykos.
package main

import (
	"btxminer/kernels/_asm/simd"
)

// The kernels take 16 messages at once as a [n][lanes]uint64: word w of every
// message, then word w+1.
const (
	lanes     = 16
	wordBytes = 8 * lanes // from one word of a message to the next
)

func main() {
	simd.Run("autolykos", simd.Files{
		"avx2": func() {
			hash(simd.AVX2)
			addUp()
		},
		"avx512": func() { hash(simd.AVX512) },
	})
}
