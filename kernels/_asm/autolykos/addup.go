package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

const picks = 32 // elements in a nonce's sum

// addUp emits the sum of one nonce's elements. It prefetches those of a later
// nonce meanwhile, so that the misses never drain.
func addUp() {
	const t = simd.AVX2
	simd.Leaf("addUpAVX2", "func(table *Element, indexes, upcoming *picks, sum *looseSum)")
	table, indexes, upcoming := Load(Param("table"), GP64()), Load(Param("indexes"), GP64()), Load(Param("upcoming"), GP64())
	element := func(list Mem) Mem {
		offset := GP64()
		MOVL(list, offset.As32())
		SHLQ(U8(5), offset)
		return Mem{Base: table, Index: offset, Scale: 1}
	}
	wrapped, high := t.Zero(), t.Zero()
	for k := range picks {
		PREFETCHT1(element(Mem{Base: upcoming, Disp: 4 * k}))
		limbs := t.Load(element(Mem{Base: indexes, Disp: 4 * k}))
		VPADDQ(limbs, wrapped, wrapped)
		VPADDQ(t.Op(VPSRLQ, U8(32), limbs), high, high)
	}
	sum := Mem{Base: Load(Param("sum"), GP64())}
	t.Move(wrapped, sum)
	t.Move(high, sum.Offset(t.Bytes()))
	VZEROUPPER()
	RET()
}
