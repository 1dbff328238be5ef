// Command kheavyhash generates the vector kernels of kernels/cpu/kheavyhash.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// The kernels work in place on a [4][batch]uint64: word w of every hash, then
// word w+1.
const (
	batch     = 64
	hashWords = 4
	wordBytes = 8 * batch // from one word of a hash to the next
)

func main() {
	simd.Run("kheavyhash", simd.Files{
		"avx2": func() {
			spongeAVX2()
			mix("mixAVX2", simd.AVX2, pairProducts)
		},
		"avx512": func() {
			spongeAVX512()
			mix("mixAVX512", simd.AVX512, pairProducts)
			mix("mixVNNI", simd.AVX512, quadProducts)
		},
	})
}

// eachGroup emits a loop over the batch, step bytes of each word at a time.
func eachGroup(step int, body func(hashes Mem)) {
	hashes, end := Load(Param("h"), GP64()), GP64()
	LEAQ(Mem{Base: hashes, Disp: wordBytes}, end)
	Label("group")
	body(Mem{Base: hashes})
	ADDQ(U32(step), hashes)
	CMPQ(hashes, end)
	JB(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func pointer(param string) Mem { return Mem{Base: Load(Param(param), GP64())} }
