package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// The matrix step gives each 32-bit lane a hash of its own. The 64 nibbles of
// the hashes become 16 vectors with a nibble in each byte, and a row of the
// matrix is 16 quads of entries in the same order, each broadcast in its turn.
const (
	quads    = 16
	rowBytes = 4 * quads
)

// A dotProduct multiplies eight rows by the nibbles and returns 32-bit sums.
type dotProduct func(t simd.Target, rows Mem, nibbles []Op) [8]simd.Vec

func mix(name string, t simd.Target, dot dotProduct) {
	simd.Leaf(name, "func(matrix *Quads, h *hashes)")
	matrix := pointer("matrix")
	eachGroup(2*t.Bytes(), func(hashes Mem) {
		nibbles := splitNibbles(t, hashes)
		rows, word, left := GP64(), GP64(), GP64()
		MOVQ(matrix.Base, rows)
		MOVQ(hashes.Base, word)
		MOVQ(U32(hashWords), left)
		Label("word")
		low := joinNibbles(t, dot(t, Mem{Base: rows}, nibbles))
		high := joinNibbles(t, dot(t, Mem{Base: rows, Disp: 8 * rowBytes}, nibbles))
		for i, product := range []simd.Vec{t.Op(VPUNPCKLDQ, high, low), t.Op(VPUNPCKHDQ, high, low)} {
			hash := Mem{Base: word, Disp: i * t.Bytes()}
			t.Move(t.Xor(hash, product), hash)
		}
		ADDQ(U32(16*rowBytes), rows)
		ADDQ(U32(wordBytes), word)
		DECQ(left)
		JNZ(LabelRef("word"))
	})
}

// splitNibbles returns the high and then the low nibbles of each four bytes of
// the hashes. AVX2 has no registers to keep them in.
func splitNibbles(t simd.Target, hashes Mem) (nibbles []Op) {
	const lowHalves, highHalves = U8(0x88), U8(0xdd)
	mask, keep := t.Splat32(0x0f0f0f0f), func(v simd.Vec) Op { return v }
	if t == simd.AVX2 {
		spill := simd.AlignedLocal(quads * t.Bytes())
		keep = func(v simd.Vec) Op {
			slot := spill.Offset(len(nibbles) * t.Bytes())
			t.Move(v, slot)
			return slot
		}
	}
	for w := range hashWords {
		a, b := t.Load(hashes.Offset(w*wordBytes)), t.Load(hashes.Offset(w*wordBytes+t.Bytes()))
		for _, halves := range []U8{lowHalves, highHalves} {
			bytes := t.Op(VSHUFPS, halves, b, a)
			nibbles = append(nibbles, keep(t.And(mask, t.Op(VPSRLD, U8(4), bytes))))
			nibbles = append(nibbles, keep(t.And(mask, bytes)))
		}
	}
	return nibbles
}

// joinNibbles packs the top four bits of eight 14-bit sums, high nibble first.
func joinNibbles(t simd.Target, sums [8]simd.Vec) simd.Vec {
	packed := t.Op(VPSRLD, U8(10), sums[1])
	for n := 1; n < 8; n++ {
		packed = t.Or(packed, t.Op(VPSLLD, U8(4*n), t.Op(VPSRLD, U8(10), sums[n^1])))
	}
	return packed
}

// quadProducts uses VNNI. Eight sums cover its latency of four on two pipes.
func quadProducts(t simd.Target, rows Mem, nibbles []Op) (sums [8]simd.Vec) {
	zero := t.Splat32(0)
	for r := range sums {
		sums[r] = t.Load(zero)
	}
	for q, quad := range nibbles {
		for r, sum := range sums {
			VPDPBUSD_BCST(rows.Offset(r*rowBytes+4*q), quad, sum)
		}
	}
	return sums
}

// pairProducts adds up in 16-bit halves, which reach 32 * 15 * 15 = 7200.
func pairProducts(t simd.Target, rows Mem, nibbles []Op) (sums [8]simd.Vec) {
	for q, quad := range nibbles {
		if IsMem(quad) {
			quad = t.Load(quad)
		}
		for r := range sums {
			product := t.Op(VPMADDUBSW, t.Op(VPBROADCASTD, rows.Offset(r*rowBytes+4*q)), quad)
			if q == 0 {
				sums[r] = product
			} else {
				VPADDW(product, sums[r], sums[r])
			}
		}
	}
	ones := t.Splat32(0x00010001)
	for _, sum := range sums {
		VPMADDWD(ones, sum, sum)
	}
	return sums
}
