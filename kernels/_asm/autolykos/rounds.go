package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

// sigma is the order in which a round takes the message's words.
func sigma(round int) [16]int {
	return [10][16]int{
		{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15},
		{14, 10, 4, 8, 9, 15, 13, 6, 1, 12, 0, 2, 11, 7, 5, 3},
		{11, 8, 12, 0, 5, 2, 15, 13, 10, 14, 3, 6, 7, 1, 9, 4},
		{7, 9, 3, 1, 13, 12, 11, 14, 2, 6, 5, 10, 4, 0, 15, 8},
		{9, 0, 5, 7, 2, 4, 10, 15, 14, 1, 11, 12, 6, 8, 3, 13},
		{2, 12, 6, 10, 0, 11, 8, 3, 4, 13, 7, 5, 15, 14, 1, 9},
		{12, 5, 1, 15, 14, 13, 4, 10, 0, 7, 6, 3, 9, 2, 8, 11},
		{13, 11, 7, 14, 12, 1, 3, 9, 5, 0, 15, 4, 8, 6, 2, 10},
		{6, 15, 14, 9, 11, 3, 0, 8, 12, 2, 13, 7, 1, 4, 10, 5},
		{10, 2, 8, 4, 7, 6, 1, 5, 15, 11, 9, 14, 3, 12, 13, 0},
	}[round%10]
}

// A g is the operands of one call of BLAKE2b's function G.
type g struct {
	a, b, c, d reg.VecPhysical
	message    [2]Mem
}

// narrow is what AVX2 needs to rotate. Its rotation by 63 takes a seventeenth
// register, so one c word waits in memory until it is next added to.
type narrow struct {
	right24, right16 Mem
	slot             Mem
	spilled          reg.VecPhysical
}

func declareShuffles() narrow {
	return narrow{right24: simd.ByteRotation("rotateRight24", 5), right16: simd.ByteRotation("rotateRight16", 6)}
}

func (h *hasher) rounds() {
	for round := range 12 {
		Commentf("Round %d", round)
		h.mix(h.calls(round, 0))
		h.mix(h.calls(round, 1))
	}
	if h.spilled != nil {
		h.Move(h.slot, h.spilled)
	}
}

// calls returns the independent calls of G on the columns (slant 0) or the
// diagonals (slant 1), ordered by their b, which the calls before finish last.
func (h *hasher) calls(round, slant int) (calls []g) {
	for _, s := range h.states {
		for b := range 4 {
			i := (b + 4 - slant) % 4
			word := func(k int) Mem { return s.message.Offset(wordBytes * sigma(round)[8*slant+2*i+k]) }
			calls = append(calls, g{s.v[i], s.v[4+b], s.v[8+(i+2*slant)%4], s.v[12+(i+3*slant)%4], [2]Mem{word(0), word(1)}})
		}
	}
	return calls
}

// mix emits the calls in step with one another. G does this twice, turning by
// 32 and 24 and then by 16 and 63:
//
//	a += m + b;  d = rotr(d ^ a);  c += d;  b = rotr(b ^ c)
func (h *hasher) mix(calls []g) {
	for half, turns := range [2][2]int{{32, 24}, {16, 63}} {
		for _, step := range []func(g){
			func(x g) { VPADDQ(x.message[half], x.a, x.a) }, // need not wait for b
			func(x g) { VPADDQ(x.b, x.a, x.a) },
			func(x g) { h.xorRotate(x.d, x.a, turns[0]) },
			func(x g) { VPADDQ(h.reload(x.c), x.d, x.c) },
			func(x g) { h.xorRotate(x.b, x.c, turns[1]) },
		} {
			for _, call := range calls {
				step(call)
			}
		}
	}
}

// xorRotate sets x to rotr(x ^ y, bits).
func (h *hasher) xorRotate(x, y reg.VecPhysical, bits int) {
	if h.Target == simd.AVX512 {
		VPXORQ(y, x, x)
		VPRORQ(U8(bits), x, x)
		return
	}
	VPXOR(y, x, x)
	switch bits {
	case 32:
		VPSHUFD(U8(0xb1), x, x)
	case 24:
		VPSHUFB(h.right24, x, x)
	case 16:
		VPSHUFB(h.right16, x, x)
	case 63:
		if h.spilled == nil {
			h.spilled = y
			h.Move(y, h.slot)
		}
		VPSRLQ(U8(63), x, h.spilled)
		VPADDQ(x, x, x)
		VPOR(h.spilled, x, x)
	}
}

// reload returns where a word is, for an instruction that puts it back in its register.
func (h *hasher) reload(word reg.VecPhysical) Op {
	if word != h.spilled {
		return word
	}
	h.spilled = nil
	return h.slot
}
