package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

const stateBytes = 25 * 32

// A narrowState is four Keccak states, which do not fit 16 registers. A round
// reads one buffer and writes another a row at a time, and adds up the next
// round's parities as it goes.
type narrowState struct {
	c, d, b  []reg.VecPhysical // parities, theta's terms and a row: five each
	temp     reg.VecPhysical
	shuffles map[int]Mem // for rotations by whole bytes
}

func spongeAVX2() {
	all := simd.AVX2.Registers()
	shuffles := map[int]Mem{8: simd.ByteRotation("rotateLeft8", 1), 56: simd.ByteRotation("rotateLeft56", 7)}
	s := narrowState{all[:5], all[5:10], all[10:15], all[15], shuffles}
	simd.Leaf("spongeAVX2", spongeSignature)
	start, input := pointer("start"), simd.AlignedLocal(3*stateBytes)
	for i := range 25 {
		VPBROADCASTQ(start.Offset(8*i), s.temp)
		VMOVDQA(s.temp, input.Offset(32*i))
	}
	eachGroup(32, func(hashes Mem) {
		absorb(hashes, func(word int, message Mem) {
			VPBROADCASTQ(start.Offset(8*word), s.temp)
			VPXOR(message, s.temp, s.temp)
			VMOVDQA(s.temp, input.Offset(32*word))
		})
		s.permute(input, hashes)
	})
}

// permute leaves input as it is, and alternates between the two buffers after it.
func (s narrowState) permute(input, hashes Mem) {
	for x, c := range s.c {
		VMOVDQA(input.Offset(32*x), c)
		for y := 1; y < 5; y++ {
			VPXOR(input.Offset(32*at(x, y)), c, c)
		}
	}
	from, to, spare, constant, last := GP64(), GP64(), GP64(), GP64(), GP64()
	MOVQ(input.Base, from)
	LEAQ(input.Offset(stateBytes), to)
	LEAQ(input.Offset(2*stateBytes), spare)
	LEAQ(roundConstants(), constant)
	LEAQ(Mem{Base: constant, Disp: 8 * (rounds - 1)}, last)

	Label("round")
	s.theta()
	for y := range 5 {
		s.row(y, Mem{Base: from}, Mem{Base: constant}, func(x int, word reg.VecPhysical) {
			VMOVDQA(word, Mem{Base: to, Disp: 32 * at(x, y)})
		})
	}
	MOVQ(to, from)
	MOVQ(spare, to)
	MOVQ(from, spare)
	ADDQ(U8(8), constant)
	CMPQ(constant, last)
	JB(LabelRef("round"))

	Comment("The hash is in the first row of the last round.")
	s.theta()
	s.row(0, Mem{Base: from}, Mem{Base: constant}, func(x int, word reg.VecPhysical) {
		if x < hashWords {
			VMOVDQU(word, hashes.Offset(x*wordBytes))
		}
	})
}

func (s narrowState) theta() {
	for x, d := range s.d {
		s.rotate(s.c[(x+1)%5], 1, d)
		VPXOR(s.c[(x+4)%5], d, d)
	}
}

func (s narrowState) row(y int, from, constant Mem, store func(x int, word reg.VecPhysical)) {
	for x, b := range s.b {
		i := source(x, y)
		VPXOR(from.Offset(32*i), s.d[i%5], b)
		s.rotate(b, turn(i), b)
	}
	for x, parity := range s.c {
		word := s.temp
		if y == 0 {
			word = parity
		}
		VPANDN(s.b[(x+2)%5], s.b[(x+1)%5], word)
		VPXOR(s.b[x], word, word)
		if at(x, y) == 0 {
			VPBROADCASTQ(constant, s.temp)
			VPXOR(s.temp, word, word)
		}
		store(x, word)
		if y != 0 {
			VPXOR(word, parity, parity)
		}
	}
}

func (s narrowState) rotate(x reg.VecPhysical, bits int, result reg.VecPhysical) {
	if shuffle, whole := s.shuffles[bits]; whole {
		VPSHUFB(shuffle, x, result)
		return
	}
	if bits == 0 {
		return
	}
	VPSRLQ(U8(64-bits), x, s.temp)
	if bits == 1 {
		VPADDQ(x, x, result) // issues on more pipes than a shift
	} else {
		VPSLLQ(U8(bits), x, result)
	}
	VPOR(s.temp, result, result)
}
