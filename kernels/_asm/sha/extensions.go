package sha

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

// A Chain is one message in the registers of the SHA extensions. SHA256RNDS2
// takes twice as long to answer as to issue, so kernels interleave two chains.
type Chain struct {
	ABEF, CDGH simd.Vec
	Words      [4]simd.Vec // quad q of the schedule is in Words[q%4]
}

// NewChains returns the chains that a kernel interleaves.
func NewChains() []Chain {
	chains := make([]Chain, 2)
	for i := range chains {
		chains[i] = Chain{XMM(), XMM(), [4]simd.Vec{XMM(), XMM(), XMM(), XMM()}}
	}
	return chains
}

// Load takes the state from eight words in memory.
func (c Chain) Load(state Mem) {
	badc, fehg := XMM(), XMM()
	VPSHUFD(U8(0xb1), state, badc)
	VPSHUFD(U8(0xb1), state.Offset(16), fehg)
	VPUNPCKLQDQ(badc, fehg, c.ABEF)
	VPUNPCKHQDQ(badc, fehg, c.CDGH)
}

// Quads runs the rounds from 4·first on, four at a time. The chains hold the
// four quads of the schedule that come before quad missing.
func Quads(chains []Chain, first, missing int) {
	for q := first; q < 16; q++ {
		for _, c := range chains {
			if q >= missing {
				c.extend(q)
			}
			VPADDD(roundConstants().Offset(16*q), c.Words[q%4], reg.X0)
			SHA256RNDS2(reg.X0, c.ABEF, c.CDGH)
			VPSHUFD(U8(0x0e), reg.X0, reg.X0)
			SHA256RNDS2(reg.X0, c.CDGH, c.ABEF)
		}
	}
}

// extend replaces quad q-4 of the schedule with quad q.
func (c Chain) extend(q int) {
	w, sevenBack := c.Words[q%4], XMM()
	SHA256MSG1(c.Words[(q+1)%4], w)
	VPALIGNR(U8(4), c.Words[(q+2)%4], c.Words[(q+3)%4], sevenBack)
	VPADDD(sevenBack, w, w)
	SHA256MSG2(c.Words[(q+3)%4], w)
}
