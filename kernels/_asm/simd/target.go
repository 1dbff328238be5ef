package simd

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// A Vec is a vector register that avo allocates.
type Vec = reg.VecVirtual

// A Target is a vector width, given in bytes. Its methods emit the operations
// that the two widths spell differently, and return their result in a fresh
// register. Only a method's first operand may be in memory.
type Target int

// The targets.
const (
	AVX2   Target = 32
	AVX512 Target = 64
)

// String is the suffix of the target's function names.
func (t Target) String() string {
	if t == AVX512 {
		return "AVX512"
	}
	return "AVX2"
}

// Bytes is the size of a vector.
func (t Target) Bytes() int { return int(t) }

// Lanes is the number of 32-bit words in a vector.
func (t Target) Lanes() int { return int(t) / 4 }

// Vec returns a fresh register.
func (t Target) Vec() Vec {
	if t == AVX512 {
		return ZMM()
	}
	return YMM()
}

// Op emits a three-operand instruction. The operands are in the assembler's
// order, so Op(VPSUBD, x, y) is y - x and Op(VPSRLD, U8(3), y) is y >> 3.
func (t Target) Op(instruction func(...Op), operands ...Op) Vec {
	result := t.Vec()
	instruction(append(operands[:len(operands):len(operands)], result)...)
	return result
}

// Move copies a vector between registers or to or from memory of any alignment.
func (t Target) Move(from, to Op) {
	if t == AVX512 {
		VMOVDQU32(from, to)
		return
	}
	VMOVDQU(from, to)
}

// Load returns a copy of a register or of memory.
func (t Target) Load(from Op) Vec {
	v := t.Vec()
	t.Move(from, v)
	return v
}

// Zero returns a vector of zeros.
func (t Target) Zero() Vec {
	v := t.Vec()
	t.pick(VPXOR, VPXORD)(v, v, v)
	return v
}

// And returns x & y.
func (t Target) And(x, y Op) Vec { return t.bitwise(VPAND, VPANDD, x, y) }

// AndNot returns x &^ y.
func (t Target) AndNot(x, y Op) Vec { return t.bitwise(VPANDN, VPANDND, x, y) }

// Or returns x | y.
func (t Target) Or(x, y Op) Vec { return t.bitwise(VPOR, VPORD, x, y) }

// Xor returns x ^ y.
func (t Target) Xor(x, y Op) Vec { return t.bitwise(VPXOR, VPXORD, x, y) }

// Xor3 returns x ^ y ^ z, and may overwrite z to do so.
func (t Target) Xor3(x Op, y, z Vec) Vec {
	if t == AVX512 {
		VPTERNLOGD(U8(0x96), x, y, z)
		return z
	}
	return t.Xor(t.Xor(x, y), z)
}

// RotateRight32 rotates each 32-bit word of the register x.
func (t Target) RotateRight32(x Vec, bits int) Vec {
	if t == AVX512 {
		return t.Op(VPRORD, U8(bits), x)
	}
	return t.Or(t.Op(VPSRLD, U8(bits), x), t.Op(VPSLLD, U8(32-bits), x))
}

// RotateRight64 rotates each 64-bit word of the register x.
func (t Target) RotateRight64(x Vec, bits int) Vec {
	if t == AVX512 {
		return t.Op(VPRORQ, U8(bits), x)
	}
	return t.Or(t.Op(VPSRLQ, U8(bits), x), t.Op(VPSLLQ, U8(64-bits), x))
}

// Splat32 returns a vector with x in every 32-bit word.
func (t Target) Splat32(x uint32) Vec { return t.Splat64(uint64(x)<<32 | uint64(x)) }

// Splat64 returns a vector with x in every 64-bit word.
func (t Target) Splat64(x uint64) Vec {
	scalar, v := GP64(), t.Vec()
	MOVQ(U64(x), scalar)
	VMOVQ(scalar, v.AsX())
	VPBROADCASTQ(v.AsX(), v)
	return v
}

// Table32 declares read-only words, private to the file, and returns their address.
func Table32(name string, words ...uint32) Mem {
	table := GLOBL(name, RODATA|NOPTR)
	for i, word := range words {
		DATA(4*i, U32(word))
	}
	return table
}

func (t Target) bitwise(vex func(x, y, z Op), evex func(...Op), x, y Op) Vec {
	result := t.Vec()
	t.pick(vex, evex)(x, y, result)
	return result
}

func (t Target) pick(vex func(x, y, z Op), evex func(...Op)) func(x, y, z Op) {
	if t == AVX512 {
		return func(x, y, z Op) { evex(x, y, z) }
	}
	return vex
}
