package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

// The kernels in this file are those of product.multiplyPairs, which gives the identity.
const zmm = simd.AVX512

// A wide is a sum of products in each 64-bit lane, as IFMA keeps it: low + 2^52·high.
type wide struct{ low, high simd.Vec }

func (w wide) addProduct(x, y simd.Vec) {
	VPMADD52LUQ(x, y, w.low)
	VPMADD52HUQ(x, y, w.high)
}

// pairing is the constants of a kernel.
type pairing struct {
	even, odd reg.Register // masks of 32-bit lanes
	weight    simd.Vec     // of a high part: 2^52 = 2^21 mod q
	q, zero   simd.Vec
}

func newPairing() pairing {
	mask := func(bits uint32) reg.Register {
		scalar, k := GP32(), K()
		MOVL(U32(bits), scalar)
		KMOVW(scalar, k)
		return k
	}
	return pairing{mask(0x5555), mask(0xaaaa), zmm.Splat64(1 << 21), zmm.Splat32(q), zmm.Splat32(0)}
}

func (p pairing) newWide() wide { return wide{zmm.Load(p.zero), zmm.Load(p.zero)} }

// join returns a sum in one word, with its residue kept.
func (p pairing) join(w wide) simd.Vec {
	VPMADD52LUQ(w.high, p.weight, w.low)
	return w.low
}

// add sums the even words of x and y, and leaves the odd ones zero.
func (p pairing) add(x, y simd.Vec) simd.Vec {
	sum := zmm.Vec()
	VPADDD_Z(x, y, p.even, sum)
	return sum
}

// loadOnly is halves for the words of a mask. It leaves the others zero.
func loadOnly(row Mem, mask reg.Register) [2]simd.Vec {
	even, odd := zmm.Vec(), zmm.Vec()
	VMOVDQU32_Z(row, mask, even)
	VMOVSHDUP_Z(row, mask, odd)
	return [2]simd.Vec{even, odd}
}

// reduce returns the elements of the even and the odd columns' sums, which are below 2^61 + 2^42.
func (p pairing) reduce(sums [2]simd.Vec) simd.Vec {
	evenTop, oddTop := zmm.Op(VPSRLQ, U8(31), sums[0]), zmm.Op(VPADDQ, sums[1], sums[1])
	VMOVSLDUP(sums[1], p.odd, sums[0])
	x := zmm.Op(VPADDD, evenTop, zmm.And(p.q, sums[0]))
	VPADDD(oddTop, x, p.odd, x)
	return zmm.Op(VPMINUD, zmm.Op(VPSUBD, p.q, x), x)
}

// halves loads a row's even and its odd columns, each into the even words.
func halves(row Mem) [2]simd.Vec { return [2]simd.Vec{zmm.Load(row), zmm.Op(VMOVSHDUP, row)} }

// rowTerms emits the kernel that sums a0·a1 along each row, up to a multiple of q.
func rowTerms() {
	simd.Leaf("rowTermsIFMA", "func(terms *uint64, left *uint32, leftStride, leftJump, rowTiles, segments, depth int)")
	p, terms := newPairing(), Mem{Base: simd.Argument("terms")}
	eachTile("rowTiles", tileRows, func(row reg.Register) {
		sums := [tileRows]wide{p.newWide(), p.newWide(), p.newWide(), p.newWide()}
		left, segment := locate("left", row, nil), GP64()
		MOVQ(left.at, segment)
		simd.Repeat("segments", func() {
			MOVQ(segment, left.at)
			remaining, bits, firsts := simd.Argument("depth"), GP64(), K()
			Label("vectors")
			MOVQ(U32(0x5555), bits)
			BZHIQ(remaining, bits, bits)
			KMOVW(bits.As32(), firsts)
			for i, sum := range sums {
				pairs := loadOnly(left.row(i), firsts)
				sum.addProduct(pairs[0], pairs[1])
			}
			ADDQ(U8(zmm.Bytes()), left.at)
			SUBQ(U8(zmm.Lanes()), remaining)
			JG(LabelRef("vectors"))
			ADDQ(simd.Argument("leftJump"), segment)
		})
		for i, sum := range sums {
			x := p.join(sum)
			for _, lanes := range []uint8{4, 2, 1} {
				VPADDQ(zmm.Op(VALIGNQ, U8(lanes), x, x), x, x)
			}
			VMOVQ(x.AsX(), terms.Idx(row, 8).Offset(8*i))
		}
	})
	VZEROUPPER()
	RET()
}

// multiplyPairs emits a kernel like multiply's, which is also given each row's term, negated.
func multiplyPairs() {
	simd.Leaf("multiplyIFMA", "func("+productParameters+", terms *uint64)")
	p, next := newPairing(), Mem{Base: simd.Argument("next")}
	eachTile("colTiles", zmm.Bytes(), func(colBytes reg.Register) {
		columnTerms := p.negatedColumnTerms(locate("right", nil, colBytes))
		eachTile("rowTiles", tileRows, func(row reg.Register) {
			var sums [tileRows][2]wide
			terms := Mem{Base: simd.Argument("terms"), Index: row, Scale: 8}
			for i := range sums {
				for half := range 2 {
					sums[i][half] = wide{zmm.Op(VPBROADCASTQ, terms.Offset(8*i)), zmm.Load(p.zero)}
				}
			}
			left, right := locate("left", row, nil), locate("right", nil, colBytes)
			eachQuad(tileRows, left, right, next, func() { p.accumulate(&sums, left, right) })
			addend, dst := locate("addend", row, colBytes), locate("dst", row, colBytes)
			for i := range sums {
				var whole [2]simd.Vec
				for half, x := range halves(addend.row(i)) {
					whole[half] = zmm.Op(VPADDQ, p.add(x, columnTerms[half]), p.join(sums[i][half]))
				}
				zmm.Move(p.reduce(whole), dst.row(i))
			}
		})
	})
	VZEROUPPER()
	RET()
}

func (p pairing) accumulate(sums *[tileRows][2]wide, left, right cursor) {
	for k := 0; k < productsPerFold; k += 2 {
		b0, b1 := halves(right.row(k)), halves(right.row(k+1))
		for i := range sums {
			a0, a1 := zmm.Op(VPBROADCASTD, left.row(i).Offset(4*k)), zmm.Op(VPBROADCASTD, left.row(i).Offset(4*k+4))
			for half, sum := range sums[i] {
				sum.addProduct(p.add(a0, b1[half]), p.add(a1, b0[half]))
			}
		}
	}
	right.nextQuad()
}

// negatedColumnTerms sums b0·b1 down each column. The two pairs of a quad have
// sums of their own, which halves the chain of multiplications.
func (p pairing) negatedColumnTerms(right cursor) [2]simd.Vec {
	sums := [2][2]wide{{p.newWide(), p.newWide()}, {p.newWide(), p.newWide()}}
	simd.RepeatAt("termSegments", "segments", func() {
		simd.RepeatAt("termQuads", "quads", func() {
			for pair := range sums {
				b0, b1 := loadOnly(right.row(2*pair), p.even), loadOnly(right.row(2*pair+1), p.even)
				for half, sum := range sums[pair] {
					sum.addProduct(b0[half], b1[half])
				}
			}
			right.nextQuad()
		})
		ADDQ(simd.Argument("rightGap"), right.at)
	})
	var whole [2]simd.Vec
	for half := range whole {
		whole[half] = zmm.Op(VPADDQ, p.join(sums[0][half]), p.join(sums[1][half]))
	}
	negated := zmm.Op(VPSUBD, p.reduce(whole), p.q)
	return [2]simd.Vec{negated, zmm.Op(VMOVSHDUP, negated)}
}
