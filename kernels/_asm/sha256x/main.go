// Sha256x generates the x86 kernels of kernels/cpu/sha256x.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

func main() {
	simd.Run("sha256x", simd.Files{
		"sum_avx512": func() { sumLanes(simd.AVX512) },
		"sum_avx2":   func() { sumLanes(simd.AVX2) },
		"sum_shani":  sumChains,
	})
}

// A batch is the arguments that every sum kernel takes.
type batch struct {
	dst, dstStride, src, srcStride reg.Register
	state                          Mem
}

func declareSum(suffix string) batch {
	TEXT("sum"+suffix, 0, "func(dst *byte, dstStride int, state *uint32, src *byte, srcStride, blocks, groups int)")
	Pragma("noescape")
	return batch{
		dst: simd.Argument("dst"), dstStride: simd.Argument("dstStride"),
		src: simd.Argument("src"), srcStride: simd.Argument("srcStride"),
		state: Mem{Base: simd.Argument("state")},
	}
}

// eachBlock runs body with the address of each block of a group's first message.
func (b batch) eachBlock(body func(block reg.Register)) {
	block := GP64()
	MOVQ(b.src, block)
	simd.Repeat("blocks", func() {
		body(block)
		ADDQ(U8(64), block)
	})
}

// advance moves on by a number of messages.
func (b batch) advance(messages int) {
	step := GP64()
	IMUL3Q(U8(messages), b.srcStride, step)
	ADDQ(step, b.src)
	IMUL3Q(U8(messages), b.dstStride, step)
	ADDQ(step, b.dst)
}
