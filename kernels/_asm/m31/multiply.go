package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

const (
	tileRows = 4
	// Four products take 2^64 - 2^35 + 16 at most, which leaves room for a
	// folded sum: that is below 2^34.
	productsPerFold = 4
)

// A tile is four rows of one vector of the result. VPMULUDQ works on 64-bit
// lanes, so a row has one sum for its even columns and one for its odd ones.
type tile struct {
	simd.Target
	sums   [tileRows][2]simd.Vec
	q, q32 simd.Vec // the modulus in 64-bit and in 32-bit lanes
}

// A cursor walks down the rows of a matrix, four at a time.
type cursor struct{ at, stride, stride3 reg.Register }

func newCursor(at, stride reg.Register) cursor {
	c := cursor{at, stride, GP64()}
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, c.stride3)
	return c
}

func (c cursor) row(i int) Mem {
	return [...]Mem{
		{Base: c.at}, {Base: c.at, Index: c.stride, Scale: 1},
		{Base: c.at, Index: c.stride, Scale: 2}, {Base: c.at, Index: c.stride3, Scale: 1},
	}[i]
}

func (c cursor) nextQuad() { LEAQ(Mem{Base: c.at, Index: c.stride, Scale: productsPerFold}, c.at) }

// Strides are in bytes. The inner index runs through segments of 4·quads terms,
// and the gaps lead from the end of one segment to the start of the next.
const productParameters = "dst, addend, left, right, next *uint32, " +
	"dstStride, addendStride, leftStride, rightStride, leftGap, rightGap, rowTiles, colTiles, segments, quads int"

// eachQuad emits the loops over the inner index. Each segment also fetches four more lines of next.
func eachQuad(left, right cursor, next Mem, body func()) {
	simd.Repeat("segments", func() {
		simd.Repeat("quads", func() {
			body()
			ADDQ(U8(4*productsPerFold), left.at)
			right.nextQuad()
		})
		for i := range tileRows { // the next step reads on from here, in an order that no prefetcher follows
			PREFETCHT1(left.row(i))
			PREFETCHT1(next.Offset(64 * i))
		}
		ADDQ(U32(64*tileRows), next.Base)
		ADDQ(simd.Argument("leftGap"), left.at)
		ADDQ(simd.Argument("rightGap"), right.at)
	})
}

// multiply emits dst = addend + left·right for whole tiles.
func multiply(target simd.Target) {
	TEXT("multiply"+target.String(), 0, "func("+productParameters+")")
	Pragma("noescape")
	t := &tile{Target: target, q: target.Splat64(q), q32: target.Splat32(q)}
	row, colBytes, next := GP64(), GP64(), Mem{Base: simd.Argument("next")}
	XORQ(colBytes, colBytes)
	simd.Repeat("colTiles", func() {
		XORQ(row, row)
		simd.Repeat("rowTiles", func() {
			t.load(locate("addend", row, colBytes))
			left, right := locate("left", row, nil), locate("right", nil, colBytes)
			eachQuad(left, right, next, func() { t.accumulate(left, right) })
			t.store(locate("dst", row, colBytes))
			ADDQ(U8(tileRows), row)
		})
		ADDQ(U8(t.Bytes()), colBytes)
	})
	VZEROUPPER()
	RET()
}

// locate returns a cursor into the named matrix. A nil row or column is zero.
func locate(name string, row, colBytes reg.Register) cursor {
	at, stride := simd.Argument(name), simd.Argument(name+"Stride")
	if row != nil {
		offset := GP64()
		MOVQ(stride, offset)
		IMULQ(row, offset)
		ADDQ(offset, at)
	}
	if colBytes != nil {
		ADDQ(colBytes, at)
	}
	return newCursor(at, stride)
}

func (t *tile) load(addend cursor) {
	for i := range t.sums {
		v := t.Load(addend.row(i))
		t.sums[i] = [2]simd.Vec{t.And(t.q, v), t.Op(VPSRLQ, U8(32), v)}
	}
}

func (t *tile) accumulate(left, right cursor) {
	for k := range productsPerFold {
		columns := [2]simd.Vec{t.Load(right.row(k)), t.Op(VMOVSHDUP, right.row(k))}
		for i, sums := range t.sums {
			factor := t.Op(VPBROADCASTD, left.row(i).Offset(4*k))
			for half, sum := range sums {
				VPADDQ(t.Op(VPMULUDQ, columns[half], factor), sum, sum)
			}
		}
	}
	t.fold()
}

// fold shortens each sum x to (x & q) + (x >> 31), as 2^31 = 1 mod q.
func (t *tile) fold() {
	for _, sums := range t.sums {
		for _, sum := range sums {
			VPADDQ(t.And(t.q, sum), t.Op(VPSRLQ, U8(31), sum), sum)
		}
	}
}

// store reduces fully: a second fold leaves at most q + 7, and of x and x - q
// the smaller as an unsigned number is the element.
func (t *tile) store(dst cursor) {
	t.fold()
	for i, sums := range t.sums {
		x := t.Or(sums[0], t.Op(VPSLLQ, U8(32), sums[1]))
		t.Move(t.Op(VPMINUD, t.Op(VPSUBD, t.q32, x), x), dst.row(i))
	}
}
