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

// A tile is four vectors of the result, in one column or in two. VPMULUDQ works on 64-bit
// lanes, so a vector has one sum for its even columns and one for its odd ones.
type tile struct {
	simd.Target
	rows, across int
	sums         [4][2]simd.Vec // row by row
	q, q32       simd.Vec       // the modulus in 64-bit and in 32-bit lanes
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

// eachTile emits a loop that runs as often as the named argument says. The body's offset grows by step.
func eachTile(count string, step int, body func(offset reg.Register)) {
	offset := GP64()
	XORQ(offset, offset)
	simd.Repeat(count, func() {
		body(offset)
		ADDQ(U8(step), offset)
	})
}

// eachQuad emits the loops over the inner index, for a body that moves right on by four rows.
// Each segment also fetches a line of next for each row.
func eachQuad(rows int, left, right cursor, next Mem, body func()) {
	simd.Repeat("segments", func() {
		simd.Repeat("quads", func() {
			body()
			ADDQ(U8(4*productsPerFold), left.at)
		})
		for i := range rows { // the next step reads on from here, in an order that no prefetcher follows
			PREFETCHT1(left.row(i))
			PREFETCHT1(next.Offset(64 * i))
		}
		ADDQ(U32(64*rows), next.Base)
		ADDQ(simd.Argument("leftGap"), left.at)
		ADDQ(simd.Argument("rightGap"), right.at)
	})
}

// multiply emits dst = addend + left·right for whole tiles, of so many vectors across.
func multiply(name string, target simd.Target, across int) {
	TEXT(name+target.String(), 0, "func("+productParameters+")")
	Pragma("noescape")
	t := &tile{Target: target, rows: tileRows / across, across: across, q: target.Splat64(q), q32: target.Splat32(q)}
	next := Mem{Base: simd.Argument("next")}
	eachTile("colTiles", across*t.Bytes(), func(colBytes reg.Register) {
		eachTile("rowTiles", t.rows, func(row reg.Register) {
			t.load(locate("addend", row, colBytes))
			left, right := locate("left", row, nil), locate("right", nil, colBytes)
			eachQuad(t.rows, left, right, next, func() { t.accumulate(left, right) })
			t.store(locate("dst", row, colBytes))
		})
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

// vector returns where a matrix has the tile's nth vector.
func (t *tile) vector(matrix cursor, n int) Mem {
	return matrix.row(n / t.across).Offset(n % t.across * t.Bytes())
}

func (t *tile) load(addend cursor) {
	for n := range t.sums {
		v := t.Load(t.vector(addend, n))
		t.sums[n] = [2]simd.Vec{t.And(t.q, v), t.Op(VPSRLQ, U8(32), v)}
	}
}

func (t *tile) accumulate(left, right cursor) {
	for k := range productsPerFold {
		columns := t.columns(right.row(0))
		for i := range t.rows {
			factor := t.Op(VPBROADCASTD, left.row(i).Offset(4*k))
			for v, halves := range columns {
				for half, sum := range t.sums[i*t.across+v] {
					VPADDQ(t.Op(VPMULUDQ, halves[half], factor), sum, sum)
				}
			}
		}
		ADDQ(right.stride, right.at) // with an index, Intel would split each multiplication from its load
	}
	t.fold()
}

// columns returns the even and the odd columns of each vector in a row. The number of instructions
// bounds this kernel, so a wide tile multiplies straight from memory, where the odd columns are
// a word further on. That would take the last vector past the row's end.
func (t *tile) columns(row Mem) [][2]Op {
	if t.across == 1 {
		return [][2]Op{{t.Load(row), t.Op(VMOVSHDUP, row)}}
	}
	last := row.Offset(t.Bytes())
	return [][2]Op{{row, row.Offset(4)}, {last, t.Op(VMOVSHDUP, last)}}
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
	for n, sums := range t.sums {
		x := t.Or(sums[0], t.Op(VPSLLQ, U8(32), sums[1]))
		t.Move(t.Op(VPMINUD, t.Op(VPSUBD, t.q32, x), x), t.vector(dst, n))
	}
}
