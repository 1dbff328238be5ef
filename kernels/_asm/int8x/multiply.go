package main

import (
	"fmt"
	"slices"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

// A sweep multiplies one panel of rows by one panel of columns after another.
type sweep struct {
	sums, right, nextLeft, nextRight Mem
}

func newSweep(name string) sweep {
	simd.Leaf(name, "func(sums *vector, stride int, left *leftBlock, right *rightBlock, blocks, panels int, nextLeft *leftBlock, nextRight *rightBlock)")
	return sweep{pointer("sums"), pointer("right"), pointer("nextLeft"), pointer("nextRight")}
}

// eachPanel runs body for each panel of columns. Meanwhile it prefetches what
// comes next, at the pace that a task of 256 by 256 needs.
func (s sweep) eachPanel(body func()) {
	simd.Repeat("panels", func() {
		prefetch(s.nextLeft, 5)
		prefetch(s.nextRight, 4)
		body()
		ADDQ(U32(columns*line), s.sums.Base)
	})
	leave()
}

func prefetch(next Mem, lines int) {
	for i := range lines {
		PREFETCHT1(next.Offset(i * line))
	}
	ADDQ(U32(lines*line), next.Base)
}

func (s sweep) eachBlock(label string, body func(left reg.Register)) {
	left := simd.Argument("left")
	simd.RepeatAt(label, "blocks", func() {
		body(left)
		ADDQ(U32(leftBytes), left)
		ADDQ(U32(rightBytes), s.right.Base)
	})
}

// column returns one step of a column in every lane.
func (s sweep) column(t simd.Target, step, c int) simd.Vec {
	return broadcast(t, s.right.Offset(4*(step*columns+c)))
}

// multiplyMantissas emits the AVX2 kernel, for 16 rows. The left cells are bare
// mantissas and the right ones at most 96, so a block's sums stay within
// 8·2·6·96 = 9216 and need no widening until its end. There, one VPMADDWD both
// widens them and applies each row's scale.
func multiplyMantissas() {
	const t = simd.AVX2
	s := newSweep("multiplyAVX2")
	sum := func(half, c int) Mem { return s.sums.Offset(c*line + half*t.Bytes()) }
	s.eachPanel(func() {
		var upper [columns]simd.Vec // registers are left for half of the totals
		for c := range upper {
			upper[c] = t.Load(sum(0, c))
		}
		s.eachBlock("blocks", func(left reg.Register) {
			narrow := s.narrowSums(Mem{Base: left})
			for half := range narrow {
				factors := t.Load(Mem{Base: left, Disp: leftFactors + half*t.Bytes()})
				for c, v := range narrow[half] {
					VPMADDWD(factors, v, v)
					if half == 0 {
						VPADDD(v, upper[c], upper[c])
					} else {
						t.Move(t.Op(VPADDD, sum(1, c), v), sum(1, c))
					}
				}
			}
		})
		for c, v := range upper {
			t.Move(v, sum(0, c))
		}
	})
}

// narrowSums multiplies one block in 16 bits. On Zen 3 it is fastest with the
// lower rows read from memory each time, and the multiplications in pairs.
func (s sweep) narrowSums(left Mem) (sums [2][columns]simd.Vec) {
	const t = simd.AVX2
	for step := range steps {
		upper, lower := t.Load(left.Offset(step*line)), left.Offset(step*line+t.Bytes())
		for c := range columns {
			column := s.column(t, step, c)
			for half, product := range []simd.Vec{t.Op(VPMADDUBSW, upper, column), t.Op(VPMADDUBSW, lower, column)} {
				if step == 0 {
					sums[half][c] = product
				} else {
					VPADDW(product, sums[half][c], sums[half][c])
				}
			}
		}
	}
	return sums
}

// groups is the number of vectors of rows in an AVX-512 panel. With four
// columns they make 16 sums, twice what the latency of VPDPBUSD asks for.
const groups = 4

// multiplyVNNI emits an AVX-512 kernel. Each step listed in paired shares one
// multiplication with the next, by Winograd's identity
//
//	a0·b0 + a1·b1 = (a0 + b1)·(a1 + b0) - a0·a1 - b0·b1
//
// whose last two terms belong to a row and a column, and are taken off later.
// That moves work to the units that can add but not multiply.
func multiplyVNNI(name string, paired []int) {
	const t = simd.AVX512
	s := newSweep(name)
	sumsOf, leftOf := groupAddresses()
	s.eachPanel(func() {
		var sums tile
		sums.each(func(g, c int) { sums[g][c] = t.Load(sumsOf(s.sums.Base, g).Offset(c * line)) })
		s.eachBlock("blocks", func(left reg.Register) {
			rows := func(step int) (a [groups]simd.Vec) {
				for g := range a {
					a[g] = t.Load(leftOf(left, g).Offset(step * line))
				}
				return a
			}
			for step := range steps {
				if slices.Contains(paired, step) {
					sums.addPair(s, step, rows(step), rows(step+1))
				} else if !slices.Contains(paired, step-1) {
					sums.add(s, step, rows(step))
				}
			}
		})
		sums.each(func(g, c int) { t.Move(sums[g][c], sumsOf(s.sums.Base, g).Offset(c*line)) })
	})
}

// multiplyAVXVNNI emits the kernel for 256-bit VNNI, on the panels of AVX-512. With 16
// registers it takes their eight vectors of rows in three passes: 12 sums hide Intel's latency.
func multiplyAVXVNNI() {
	const t, halves = simd.AVX2, 2
	s := newSweep("multiplyAVXVNNI")
	sumsOf, leftOf := groupAddresses()
	start := GP64()
	s.eachPanel(func() {
		MOVQ(s.right.Base, start)
		for _, pass := range [][]int{{0, 1, 2}, {3, 4, 5}, {6, 7}} {
			sums := make([][columns]simd.Vec, len(pass))
			each := func(visit func(sum *simd.Vec, home Mem)) {
				for i, v := range pass {
					for c := range columns {
						visit(&sums[i][c], sumsOf(s.sums.Base, v/halves).Offset(c*line+v%halves*t.Bytes()))
					}
				}
			}
			each(func(sum *simd.Vec, home Mem) { *sum = t.Load(home) })
			MOVQ(start, s.right.Base)
			s.eachBlock(fmt.Sprint("blocks", pass[0]), func(left reg.Register) {
				for step := range steps {
					var rows []simd.Vec
					for _, v := range pass {
						rows = append(rows, t.Load(leftOf(left, v/halves).Offset(step*line+v%halves*t.Bytes())))
					}
					for c := range columns {
						b := s.column(t, step, c)
						for i, a := range rows {
							VPDPBUSD(a, b, sums[i][c])
						}
					}
				}
			})
			each(func(sum *simd.Vec, home Mem) { t.Move(*sum, home) })
		}
	})
}

// A tile is the sums of a panel of rows and a panel of columns.
type tile [groups][columns]simd.Vec

func (*tile) each(visit func(g, c int)) {
	for c := range columns {
		for g := range groups {
			visit(g, c)
		}
	}
}

func (sums *tile) add(s sweep, step int, a [groups]simd.Vec) {
	for c := range columns {
		b := s.column(simd.AVX512, step, c)
		for g := range a {
			VPDPBUSD(a[g], b, sums[g][c])
		}
	}
}

// addPair needs b1 biased by 96 and b0 not at all: then a0 + b1 lies in
// [0, 192] and a1 + b0 in [-96, 96], as VPDPBUSD wants them.
func (sums *tile) addPair(s sweep, step int, a0, a1 [groups]simd.Vec) {
	const t = simd.AVX512
	for c := range columns {
		b0, b1 := s.column(t, step, c), s.column(t, step+1, c)
		for g := range groups {
			VPDPBUSD(t.Op(VPADDB, a1[g], b0), t.Op(VPADDB, a0[g], b1), sums[g][c])
		}
	}
}

// groupAddresses returns how to find the sums and the left blocks of each group of 16 rows.
func groupAddresses() (sumsOf, leftOf func(base reg.Register, group int) Mem) {
	sumsStride, leftStride := simd.Argument("stride"), simd.Argument("blocks")
	IMUL3Q(U8(line), sumsStride, sumsStride)
	IMUL3Q(U32(leftBytes), leftStride, leftStride)
	return strided(sumsStride), strided(leftStride)
}

// strided returns a function that addresses base + i·stride, for i up to three.
func strided(stride reg.Register) func(base reg.Register, i int) Mem {
	triple := GP64()
	LEAQ(Mem{Base: stride, Index: stride, Scale: 2}, triple)
	return func(base reg.Register, i int) Mem {
		switch i {
		case 0:
			return Mem{Base: base}
		case 3:
			return Mem{Base: base, Index: triple, Scale: 1}
		}
		return Mem{Base: base, Index: stride, Scale: uint8(i)}
	}
}
