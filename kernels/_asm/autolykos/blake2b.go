package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"btxminer/kernels/_asm/simd"
)

const blockBytes = 128

// parameters are those of an unkeyed hash with 32 bytes of output.
const parameters = 0x01010020

func iv() [8]uint64 {
	return [8]uint64{
		0x6a09e667f3bcc908, 0xbb67ae8584caa73b, 0x3c6ef372fe94f82b, 0xa54ff53a5f1d36f1,
		0x510e527fade682d1, 0x9b05688c2b3e6c1f, 0x1f83d9abfb41bd6b, 0x5be0cd19137e2179,
	}
}

// A state is the work vector of one vector's worth of messages.
type state struct {
	v       [16]reg.VecPhysical
	chain   Mem // eight words
	message Mem // sixteen words
}

// A hasher emits BLAKE2b with every register holding state: one state on AVX2,
// and two on AVX-512, as one alone would leave Zen 5 waiting on latency.
type hasher struct {
	simd.Target
	states    []state
	constants Mem // the IV, then the first word of the starting chain
	narrow        // AVX2 only
}

func hash(t simd.Target) {
	h := hasher{Target: t, constants: declareConstants()}
	if t == simd.AVX2 {
		h.narrow = declareShuffles()
	}
	simd.Leaf("hash"+t.String(), "func(head *block, tail *elementTail, length uint64, out *digests)")
	frame, message := simd.AlignedLocal((8+16+1)*wordBytes), Mem{Base: GP64()}
	chain, shared := frame, frame.Offset(8*wordBytes)
	h.slot = frame.Offset(24 * wordBytes)
	for i, all := 0, t.Registers(); len(all) > 0; i, all = i+1, all[16:] {
		h.states = append(h.states, state{[16]reg.VecPhysical(all), chain.Offset(i * t.Bytes()), message.Offset(i * t.Bytes())})
	}
	head, out, length := Load(Param("head"), GP64()), Load(Param("out"), GP64()), Load(Param("length"), GP64())
	end, counter := GP64(), GP64()
	LEAQ(Mem{Base: out, Disp: wordBytes}, end)

	Label("group")
	tail := Load(Param("tail"), GP64())
	MOVQ(head, message.Base)
	XORQ(counter, counter)
	h.startChain()

	Label("block")
	h.startBlock(counter, length)
	h.rounds()
	h.feedForward()
	CMPQ(counter, length)
	JEQ(LabelRef("done"))
	h.spread(Mem{Base: tail}, shared)
	ADDQ(U32(blockBytes), tail)
	LEAQ(shared, message.Base)
	JMP(LabelRef("block"))

	Label("done")
	for i, s := range h.states {
		for w := range 4 {
			t.Move(s.v[w], Mem{Base: out, Disp: w*wordBytes + i*t.Bytes()})
		}
	}
	ADDQ(U32(len(h.states)*t.Bytes()), head)
	ADDQ(U32(len(h.states)*t.Bytes()), out)
	CMPQ(out, end)
	JB(LabelRef("group"))
	VZEROUPPER()
	RET()
}

func declareConstants() Mem {
	table, words := GLOBL("constants", RODATA|NOPTR), iv()
	for i, word := range append(words[:], words[0]^parameters) {
		DATA(8*i, U64(word))
	}
	return table
}

func (h *hasher) startChain() {
	for _, s := range h.states {
		for i, constant := range []int{8, 1, 2, 3, 4, 5, 6, 7} {
			VPBROADCASTQ(h.constants.Offset(8*constant), s.v[i])
			h.Move(s.v[i], s.chain.Offset(i*wordBytes))
		}
	}
}

// startBlock advances the byte counter and fills the lower half of the work
// vector. The upper half already holds the chain.
func (h *hasher) startBlock(counter, length reg.Register) {
	counted, flagged := GP64(), GP64()
	ADDQ(U32(blockBytes), counter)
	CMPQ(counter, length)
	CMOVQCC(length, counter)
	SBBQ(flagged, flagged) // all ones unless the block is the last
	NOTQ(flagged)
	XORQ(h.constants.Offset(8*6), flagged)
	MOVQ(counter, counted)
	XORQ(h.constants.Offset(8*4), counted)
	scalars := map[int]reg.Register{4: counted, 6: flagged}
	for _, s := range h.states {
		for i, v := range s.v[8:] {
			if scalar, varies := scalars[i]; varies {
				VMOVQ(scalar, v.AsX())
				VPBROADCASTQ(v.AsX(), v)
			} else {
				VPBROADCASTQ(h.constants.Offset(8*i), v)
			}
		}
	}
}

func (h *hasher) feedForward() {
	for _, s := range h.states {
		for i, v := range s.v[:8] {
			word := s.chain.Offset(i * wordBytes)
			if h.Target == simd.AVX512 {
				VPTERNLOGQ(U8(0x96), word, s.v[i+8], v)
			} else {
				VPXOR(word, v, v)
				VPXOR(s.v[i+8], v, v)
			}
			h.Move(v, word)
		}
	}
}

// spread copies a block that all messages share into every lane.
func (h *hasher) spread(from, to Mem) {
	temp := h.states[0].v[8]
	for w := range 16 {
		VPBROADCASTQ(from.Offset(8*w), temp)
		for i := range h.states {
			h.Move(temp, to.Offset(w*wordBytes+i*h.Bytes()))
		}
	}
}
