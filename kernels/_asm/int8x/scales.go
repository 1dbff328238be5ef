package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/sha"
	"btxminer/kernels/_asm/simd"
)

// A scalePlan is two sha256x.Plans and the words of the first block, in which
// the last quad varies. The rows of a square differ only in word 14.
const (
	planStart   = 32
	planWords   = 64
	secondPlan  = planWords + 4*64
	firstBlock  = 2 * secondPlan
	varyingQuad = 3
	scaleWord   = 14
)

func declareScales(suffix string) (scales, plan Mem) {
	simd.Leaf("scales"+suffix, "func(scales *squareScales, plan *scalePlan)")
	return pointer("scales"), pointer("plan")
}

// scalesOnLanes emits the hashing of a square's scales with one row in each lane.
func scalesOnLanes(t simd.Target) {
	scales, plan := declareScales(t.String())
	l, rows := sha.NewLanes(t), rowNumbers()
	repeat("rows", 32/l.Width(), func() {
		for i, s := range l.Streams {
			for word := 4 * varyingQuad; word < 16; word++ {
				v := broadcast(t, plan.Offset(firstBlock+4*word))
				if word == scaleWord {
					VPADDD(rows.Offset(i*t.Bytes()), v, v)
				}
				t.Move(v, s.Word(word))
			}
		}
		l.Compress(sha.Shape{Varying: 0xf << (4 * varyingQuad), Rounds: 64}, plan, sha.AllWords()...)
		l.Compress(sha.Shape{OwnState: true, Rounds: 64}, plan.Offset(secondPlan), 0)
		for i, s := range l.Streams {
			t.Move(t.Op(VPSRLD, U8(30), t.Op(VPSLLD, U8(6), s.State[0])), scales.Offset(i*t.Bytes()))
		}
		ADDQ(U32(4*l.Width()), scales.Base)
		ADDQ(U32(4*l.Width()), rows.Base)
	})
	leave()
}

// scalesOnChains emits the same on the SHA extensions: the first block of every
// row, and then the second, which has no schedule and so suits more chains.
func scalesOnChains() {
	scales, plan := declareScales("SHANI")
	midstates := simd.AlignedLocal(32 * 32)
	firstBlocks(plan, midstates)
	SUBQ(U32(32*32), midstates.Base)
	secondBlocks(plan.Offset(secondPlan+planWords), midstates, scales)
	RET()
}

func firstBlocks(plan, midstates Mem) {
	chains, lastQuad, nextRow := sha.NewChains(), XMM(), simd.Table32("nextRow", 0, 0, 1, 0)
	states := AllocLocal(2 * 32) // before the block, and after its shared rounds
	for i, state := range []Mem{plan, plan.Offset(planStart)} {
		chains[0].Load(state)
		VMOVDQU(chains[0].ABEF, states.Offset(32*i))
		VMOVDQU(chains[0].CDGH, states.Offset(32*i+16))
	}
	VMOVDQU(plan.Offset(firstBlock+16*varyingQuad), lastQuad)
	repeat("first", 32/len(chains), func() {
		for _, c := range chains {
			VMOVDQU(states.Offset(32), c.ABEF)
			VMOVDQU(states.Offset(48), c.CDGH)
			for q := range varyingQuad {
				VMOVDQU(plan.Offset(firstBlock+16*q), c.Words[q])
			}
			VMOVDQA(lastQuad, c.Words[varyingQuad])
			VPADDD(nextRow, lastQuad, lastQuad)
		}
		sha.Quads(chains, varyingQuad, 4)
		for i, c := range chains {
			for half, v := range []simd.Vec{c.ABEF, c.CDGH} {
				VPADDD(states.Offset(16*half), v, v)
				VMOVDQU(v, midstates.Offset(32*i+16*half))
			}
		}
		ADDQ(U8(32*len(chains)), midstates.Base)
	})
}

func secondBlocks(words, midstates, scales Mem) {
	var chains [4][2]simd.Vec // ABEF and CDGH
	repeat("second", 32/len(chains), func() {
		for i := range chains {
			for half := range chains[i] {
				chains[i][half] = XMM()
				VMOVDQU(midstates.Offset(32*i+16*half), chains[i][half])
			}
		}
		for pair := range 32 {
			VMOVQ(words.Offset(8*pair), reg.X0)
			for _, c := range chains {
				SHA256RNDS2(reg.X0, c[pair%2], c[1-pair%2])
			}
		}
		for i, c := range chains {
			scale := GP32()
			VPADDD(midstates.Offset(32*i), c[0], c[0])
			VPEXTRB(U8(15), c[0], scale)
			ANDL(U8(3), scale)
			MOVL(scale, scales.Offset(4*i))
		}
		ADDQ(U32(32*len(chains)), midstates.Base)
		ADDQ(U8(4*len(chains)), scales.Base)
	})
}
