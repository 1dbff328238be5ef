package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// sift emits the compaction of accepted nibbles: 32 are judged at once, and
// then closed up eight at a time by a shuffle from a table.
func sift() {
	const t = simd.AVX2
	simd.Leaf("siftAVX2", "func(dst *byte, hashes *[32]byte, halves int) int")
	dst, src, shuffles := pointer("dst"), pointer("hashes"), Mem{Base: GP64()}
	LEAQ(closingShuffles(), shuffles.Base)
	lowNibbles := t.Splat32(0x0f0f0f0f)
	verdicts := t.Load(byteTable(t, "verdicts", func(i int) byte {
		if _, ok := mantissas[i]; ok {
			return 0x80
		}
		return 0
	}))
	simd.Repeat("halves", func() {
		nibbles, accepted := splitNibbles(t, t.Op(VPMOVZXBW, src), lowNibbles), GP32()
		VPMOVMSKB(t.Op(VPSHUFB, nibbles, verdicts), accepted)
		eights := [4]simd.Vec{XMM(), XMM(), XMM(), XMM()}
		VMOVDQA(nibbles.AsX(), eights[0])
		VEXTRACTI128(U8(1), nibbles, eights[2])
		VPSRLDQ(U8(8), eights[0], eights[1])
		VPSRLDQ(U8(8), eights[2], eights[3])
		for _, eight := range eights {
			mask, shuffle := GP64(), XMM()
			MOVBLZX(accepted.As8(), mask.As32())
			SHRL(U8(8), accepted)
			VMOVQ(shuffles.Idx(mask, 8), shuffle)
			VPSHUFB(shuffle, eight, eight)
			VMOVQ(eight, dst)
			POPCNTQ(mask, mask)
			ADDQ(mask, dst.Base)
		}
		ADDQ(U8(16), src.Base)
	})
	SUBQ(simd.Argument("dst"), dst.Base)
	Store(dst.Base, ReturnIndex(0))
	leave()
}

// closingShuffles declares, for each byte, the positions of its set bits.
func closingShuffles() Mem {
	shuffles := GLOBL("closingShuffles", RODATA|NOPTR)
	for mask := range 256 {
		var positions uint64
		for bit := 7; bit >= 0; bit-- {
			if mask>>bit&1 == 1 {
				positions = positions<<8 | uint64(bit)
			}
		}
		DATA(8*mask, U64(positions))
	}
	return shuffles
}

// interleave emits the packing of a square into eight blocks of the right operand.
func interleave() {
	const t = simd.AVX2
	simd.Leaf("interleaveAVX2", "func(dst *rightBlock, stride int, square *Square, values *[4][16]int8, bias *[8]uint8)")
	dst, stride, nibbles, values, biases := pointer("dst"), simd.Argument("stride"), pointer("square"), pointer("values"), pointer("bias")
	scales, far := Mem{Base: GP64()}, GP64()
	LEAQ(nibbles.Offset(32*32), scales.Base)
	IMUL3Q(U32(rightBytes), stride, stride)
	LEAQ(dst.Idx(stride, 4), far)
	blockOf := strided(stride)
	repeat("step", steps, func() {
		bias := t.Op(VPBROADCASTB, biases)
		var rows [4]simd.Vec
		for r := range rows {
			scale, scaled := GP64(), t.Vec()
			MOVBQZX(scales.Offset(r), scale)
			SHLQ(U8(4), scale)
			VBROADCASTI128(values.Idx(scale, 1), scaled)
			rows[r] = t.Op(VPADDB, bias, t.Op(VPSHUFB, nibbles.Offset(32*r), scaled))
		}
		for i, bytes := range []func(...Op){VPUNPCKLBW, VPUNPCKHBW} {
			upper, lower := t.Op(bytes, rows[1], rows[0]), t.Op(bytes, rows[3], rows[2])
			for j, words := range []func(...Op){VPUNPCKLWD, VPUNPCKHWD} {
				v := t.Op(words, lower, upper)
				VMOVDQU(v.AsX(), blockOf(dst.Base, 2*i+j))
				VEXTRACTI128(U8(1), v, blockOf(far, 2*i+j))
			}
		}
		ADDQ(U8(4*columns), dst.Base)
		ADDQ(U8(4*columns), far)
		ADDQ(U32(4*32), nibbles.Base)
		ADDQ(U8(4), scales.Base)
		INCQ(biases.Base)
	})
	leave()
}
