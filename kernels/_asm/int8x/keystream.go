package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

const rowWord = 15 // of ChaCha20's input

// quarters lists the words of each quarter round in a double round.
var quarters = [2][4][4]int{
	{{0, 4, 8, 12}, {1, 5, 9, 13}, {2, 6, 10, 14}, {3, 7, 11, 15}},
	{{0, 5, 10, 15}, {1, 6, 11, 12}, {2, 7, 8, 13}, {3, 4, 9, 14}},
}

func declareKeystream(t simd.Target) (draws, input, rows Mem) {
	simd.Leaf("keystream"+t.String(), "func(draws *drawPair, input *cipher)")
	return pointer("draws"), pointer("input"), rowNumbers()
}

// keystreamAVX512 emits ChaCha20 for both draws at once, in all 32 registers.
func keystreamAVX512() {
	const t = simd.AVX512
	draws, input, rows := declareKeystream(t)
	var states [2][16]simd.Vec
	for d := range states {
		for i := range states[d] {
			states[d][i] = broadcast(t, input.Offset(4*i))
		}
		VPADDD(rows.Offset(d*line), states[d][rowWord], states[d][rowWord])
	}
	repeat("doubleRound", 10, func() {
		for _, round := range quarters {
			for i, bits := range []int{16, 12, 8, 7} {
				for _, x := range states {
					for _, q := range round {
						sum, term, turned := x[q[i%2*2]], x[q[i%2*2+1]], x[q[3-i%2*2]]
						VPADDD(term, sum, sum)
						VPXORD(sum, turned, turned)
						VPROLD(U8(bits), turned, turned)
					}
				}
			}
		}
	})
	for d, x := range states {
		VPADDD(rows.Offset(d*line), x[rowWord], x[rowWord])
		for i, v := range x {
			VPADDD_BCST(input.Offset(4*i), v, v)
			t.Move(v, draws.Offset(d*drawBytes+drawStream+i*line))
		}
	}
	leave()
}

// keystreamAVX2 emits ChaCha20 for eight rows after another. Words 8 to 11 live
// in the output, to leave registers for the rotations.
func keystreamAVX2() {
	const t = simd.AVX2
	draws, input, rows := declareKeystream(t)
	rotate := rotator()
	word := func(i int) Mem { return draws.Offset(drawStream + i*line) }
	initial := func(i int) simd.Vec {
		if i == rowWord {
			return t.Op(VPADDD, rows, broadcast(t, input.Offset(4*i)))
		}
		return broadcast(t, input.Offset(4*i))
	}
	eachDraw(draws, func() {
		eachVector(t, []Mem{draws}, func() {
			var x [16]simd.Vec
			for i := range x {
				if x[i] = initial(i); i/4 == 2 {
					t.Move(x[i], word(i))
				}
			}
			repeat("doubleRound", 10, func() {
				for _, round := range quarters {
					quarterRounds(&x, round[:2], word, rotate)
					quarterRounds(&x, round[2:], word, rotate)
				}
			})
			for i, v := range x {
				if i/4 == 2 {
					v = t.Load(word(i))
				}
				t.Move(t.Op(VPADDD, v, initial(i)), word(i))
			}
			ADDQ(U8(t.Bytes()), rows.Base)
		})
	})
	leave()
}

// quarterRounds interleaves some quarter rounds, whose third words are in memory.
func quarterRounds(x *[16]simd.Vec, some [][4]int, word func(int) Mem, rotate func(simd.Vec, int)) {
	const t = simd.AVX2
	for _, q := range some {
		x[q[2]] = t.Load(word(q[2]))
	}
	for i, bits := range []int{16, 12, 8, 7} {
		for _, q := range some {
			sum, term, turned := x[q[i%2*2]], x[q[i%2*2+1]], x[q[3-i%2*2]]
			VPADDD(term, sum, sum)
			VPXOR(sum, turned, turned)
			rotate(turned, bits)
		}
	}
	for _, q := range some {
		t.Move(x[q[2]], word(q[2]))
	}
}

// rotator returns a function that rotates words left in place, by one shuffle
// where whole bytes move.
func rotator() func(simd.Vec, int) {
	const t = simd.AVX2
	shuffles := map[int]Mem{
		8:  byteTable(t, "rotate8", func(i int) byte { return byte(i&^3 | (i+3)&3) }),
		16: byteTable(t, "rotate16", func(i int) byte { return byte(i ^ 2) }),
	}
	return func(v simd.Vec, bits int) {
		if shuffle, ok := shuffles[bits]; ok {
			VPSHUFB(shuffle, v, v)
			return
		}
		low := t.Op(VPSRLD, U8(32-bits), v)
		VPSLLD(U8(bits), v, v)
		VPOR(low, v, v)
	}
}
