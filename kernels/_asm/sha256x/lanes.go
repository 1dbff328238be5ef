package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/sha"
	"btxminer/kernels/_asm/simd"
)

// sumLanes emits the kernel that gives each message a vector lane.
func sumLanes(t simd.Target) {
	b := declareSum(t.String())
	l := sha.NewLanes(t)
	simd.Repeat("groups", func() {
		for _, s := range l.Streams {
			for i, v := range s.State {
				VPBROADCASTD(b.state.Offset(4*i), v)
			}
		}
		b.eachBlock(func(block reg.Register) {
			for word := 0; word < 16; word += 4 {
				next := walk(block, 4*word, b.srcStride)
				for _, s := range l.Streams {
					for i, v := range gather(t, next) {
						t.Move(v, s.Word(word+i))
					}
				}
			}
			l.Compress(sha.Full(), Mem{}, sha.AllWords()...)
		})
		for word := 0; word < 8; word += 4 {
			next := walk(b.dst, 4*word, b.dstStride)
			for _, s := range l.Streams {
				scatter(t, [4]simd.Vec(s.State[word:]), next)
			}
		}
		b.advance(l.Width())
	})
	VZEROUPPER()
	RET()
}

// walk returns a function that yields the same place in one message after another.
func walk(base reg.Register, offset int, stride reg.Register) func() Mem {
	pointer, taken := GP64(), 0
	MOVQ(base, pointer)
	return func() Mem {
		taken++
		if taken%2 == 0 {
			return Mem{Base: pointer, Index: stride, Scale: 1, Disp: offset}
		}
		if taken > 1 {
			LEAQ(Mem{Base: pointer, Index: stride, Scale: 2}, pointer)
		}
		return Mem{Base: pointer, Disp: offset}
	}
}

// gather reads four big-endian words of each message into four vectors.
func gather(t simd.Target, next func() Mem) [4]simd.Vec {
	var rows [4]simd.Vec
	for lane := range t.Lanes() {
		switch row, part := lane%4, U8(lane/4); {
		case part == 0 && t == simd.AVX512:
			rows[row] = t.Op(VBROADCASTI32X4, next())
		case part == 0:
			rows[row] = t.Vec()
			VBROADCASTI128(next(), rows[row])
		case t == simd.AVX512:
			VINSERTI32X4(part, next(), rows[row], rows[row])
		default:
			VINSERTI128(part, next(), rows[row], rows[row])
		}
	}
	return swapAndTranspose(t, rows)
}

// scatter is the inverse of gather.
func scatter(t simd.Target, words [4]simd.Vec, next func() Mem) {
	rows := swapAndTranspose(t, words)
	for lane := range t.Lanes() {
		if t == simd.AVX512 {
			VEXTRACTI32X4(U8(lane/4), rows[lane%4], next())
		} else {
			VEXTRACTI128(U8(lane/4), rows[lane%4], next())
		}
	}
}

// swapAndTranspose reverses the bytes of each word, and transposes the four
// vectors within each 128 bits.
func swapAndTranspose(t simd.Target, v [4]simd.Vec) [4]simd.Vec {
	for i := range v {
		v[i] = t.Op(VPSHUFB, sha.ByteSwap(), v[i])
	}
	low01, high01 := t.Op(VPUNPCKLDQ, v[1], v[0]), t.Op(VPUNPCKHDQ, v[1], v[0])
	low23, high23 := t.Op(VPUNPCKLDQ, v[3], v[2]), t.Op(VPUNPCKHDQ, v[3], v[2])
	return [4]simd.Vec{
		t.Op(VPUNPCKLQDQ, low23, low01), t.Op(VPUNPCKHQDQ, low23, low01),
		t.Op(VPUNPCKLQDQ, high23, high01), t.Op(VPUNPCKHQDQ, high23, high01),
	}
}
