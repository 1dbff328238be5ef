package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/sha"
	"btxminer/kernels/_asm/simd"
)

// indexWord is the only word of the oracle's block that the key does not fix.
const indexWord = 8

// drawing is the arguments of a draw kernel. It sets dst[i] to the first try
// for element base+offsets[i], and returns the largest value that it wrote.
type drawing struct {
	dst, offsets, plan Mem
	base               reg.Register
}

func declareDraw(suffix string) drawing {
	TEXT("draw"+suffix, 0, "func(dst, offsets, oracle *uint32, base, groups int) (largest uint32)")
	Pragma("noescape")
	return drawing{
		dst: Mem{Base: simd.Argument("dst")}, offsets: Mem{Base: simd.Argument("offsets")},
		plan: Mem{Base: simd.Argument("oracle")}, base: simd.Argument("base"),
	}
}

func (d drawing) advance(elements int) {
	ADDQ(U32(4*elements), d.dst.Base)
	ADDQ(U32(4*elements), d.offsets.Base)
}

// drawLanes emits the kernel that gives each element a vector lane.
func drawLanes(t simd.Target) {
	d, l := declareDraw(t.String()), sha.NewLanes(t)
	base, mask, largest := AllocLocal(t.Bytes()), AllocLocal(t.Bytes()), AllocLocal(t.Bytes())
	x := XMM()
	VMOVQ(d.base, x)
	t.Move(t.Op(VPBROADCASTD, x), base)
	t.Move(t.Splat32(q), mask)
	t.Move(t.Zero(), largest)
	simd.Repeat("groups", func() {
		for i, s := range l.Streams {
			index := t.Op(VPADDD, base, t.Load(d.offsets.Offset(i*t.Bytes())))
			t.Move(t.Op(VPSHUFB, sha.ByteSwap(), index), s.Word(indexWord))
		}
		l.Compress(sha.Shape{Varying: 1 << indexWord, Rounds: 64}, d.plan, 0)
		for i, s := range l.Streams {
			element := t.And(mask, t.Op(VPSHUFB, sha.ByteSwap(), s.State[0]))
			t.Move(element, d.dst.Offset(i*t.Bytes()))
			t.Move(t.Op(VPMAXUD, largest, element), largest)
		}
		d.advance(l.Width())
	})
	result := GP32()
	XORL(result, result)
	for lane := range t.Lanes() {
		keepLarger(largest.Offset(4*lane), result)
	}
	Store(result, Return("largest"))
	VZEROUPPER()
	RET()
}

func keepLarger(x Op, largest reg.Register) {
	CMPL(largest, x)
	CMOVLCS(x, largest)
}

// drawChains emits the kernel that interleaves elements on the SHA extensions.
func drawChains() {
	d, chains := declareDraw("SHANI"), sha.NewChains()
	schedule := d.plan.Offset(sha.PlanSize) // the oracle's first 20 words follow its plan
	start, largest := AllocLocal(32), GP32()
	chains[0].Load(d.plan.Offset(sha.PlanStart))
	VMOVDQU(chains[0].ABEF, start)
	VMOVDQU(chains[0].CDGH, start.Offset(16))
	XORL(largest, largest)
	simd.Repeat("groups", func() {
		for i, c := range chains {
			VMOVDQU(start, c.ABEF)
			VMOVDQU(start.Offset(16), c.CDGH)
			for quad := 1; quad <= 4; quad++ {
				VMOVDQU(schedule.Offset(16*quad), c.Words[quad%4])
			}
			index := GP32()
			MOVL(d.offsets.Offset(4*i), index)
			ADDL(d.base.(reg.GP).As32(), index)
			BSWAPL(index)
			VPINSRD(U8(0), index, c.Words[indexWord/4], c.Words[indexWord/4])
		}
		sha.Quads(chains, indexWord/4, 5)
		for i, c := range chains {
			element := GP32()
			VPEXTRD(U8(3), c.ABEF, element)
			ADDL(d.plan.Offset(sha.PlanState), element)
			BSWAPL(element)
			ANDL(U32(q), element)
			MOVL(element, d.dst.Offset(4*i))
			keepLarger(element, largest)
		}
		d.advance(len(chains))
	})
	Store(largest, Return("largest"))
	RET()
}
