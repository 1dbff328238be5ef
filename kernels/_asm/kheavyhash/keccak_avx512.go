package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

// Truth tables for VPTERNLOGQ c, b, a.
const (
	xor3 = U8(0x96) // a ^= b ^ c
	chi  = U8(0xd2) // a ^= ~b & c
)

// A wideState is eight Keccak states in 25 of the 32 registers. The rounds are
// unrolled, so pi only renames registers and a round is 90 operations.
type wideState struct {
	a    [25]reg.VecPhysical
	free []reg.VecPhysical
}

func spongeAVX512() {
	simd.Leaf("spongeAVX512", spongeSignature)
	all := simd.AVX512.Registers()
	s := wideState{a: [25]reg.VecPhysical(all), free: all[25:]}
	start := pointer("start")
	eachGroup(64, func(hashes Mem) {
		for i, word := range s.a {
			VPBROADCASTQ(start.Offset(8*i), word)
		}
		absorb(hashes, func(word int, message Mem) { VPXORQ(message, s.a[word], s.a[word]) })
		for round := range rounds - 1 {
			s.round(round, 5)
		}
		s.round(rounds-1, 1)
		for w := range hashWords {
			VMOVDQU64(s.a[w], hashes.Offset(w*wordBytes))
		}
	})
}

// round computes the first rows of the next state. Rotations issue on half as
// many pipes as logic does, so theta and rho take turns.
func (s *wideState) round(round, rows int) {
	Commentf("Round %d", round)
	c, turned := s.parities(), s.take()
	for x := range 5 {
		VPROLQ(U8(1), c[(x+1)%5], turned)
		for y := range 5 {
			if i := at(x, y); (2*x+3*y)%5 < rows {
				VPTERNLOGQ(xor3, turned, c[(x+4)%5], s.a[i])
				if turn(i) != 0 {
					VPROLQ(U8(turn(i)), s.a[i], s.a[i])
				}
			}
		}
	}
	s.release(turned)
	s.release(c[:]...)
	before := s.a
	for y := range rows {
		for x := range 5 {
			s.a[at(x, y)] = before[source(x, y)]
		}
		s.chi(s.a[5*y:][:5])
		if y == 0 {
			VPXORQ_BCST(roundConstants().Offset(8*round), s.a[0], s.a[0])
		}
	}
}

func (s *wideState) parities() (c [5]reg.VecPhysical) {
	for x := range c {
		c[x] = s.copyOf(s.a[x])
		VPTERNLOGQ(xor3, s.a[at(x, 2)], s.a[at(x, 1)], c[x])
	}
	for x := range c {
		VPTERNLOGQ(xor3, s.a[at(x, 4)], s.a[at(x, 3)], c[x])
	}
	return c
}

func (s *wideState) chi(row []reg.VecPhysical) {
	b := append(row[:5:5], s.copyOf(row[0]), s.copyOf(row[1]))
	for x := range 5 {
		VPTERNLOGQ(chi, b[x+2], b[x+1], b[x])
	}
	s.release(b[5:]...)
}

func (s *wideState) take() reg.VecPhysical {
	r := s.free[0]
	s.free = s.free[1:]
	return r
}

func (s *wideState) release(rs ...reg.VecPhysical) { s.free = append(s.free, rs...) }

func (s *wideState) copyOf(from reg.VecPhysical) reg.VecPhysical {
	r := s.take()
	VMOVDQA64(from, r)
	return r
}
