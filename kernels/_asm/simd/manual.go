package simd

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Registers lists the target's vector registers, for a kernel that needs every
// one of them and so assigns them itself.
func (t Target) Registers() (all []reg.VecPhysical) {
	for _, r := range reg.Vector.Registers() {
		if int(r.Size()) == t.Bytes() && (t == AVX512 || r.PhysicalIndex() < 16) {
			all = append(all, r.(reg.VecPhysical))
		}
	}
	return all
}

// AlignedLocal returns stack memory that starts on a cache line.
func AlignedLocal(bytes int) Mem {
	start := GP64()
	LEAQ(AllocLocal(bytes+64).Offset(63), start)
	ANDQ(I8(-64), start)
	return Mem{Base: start}
}

// ByteRotation declares the VPSHUFB pattern that rotates each 64-bit word of an
// AVX2 vector left by whole bytes.
func ByteRotation(name string, bytes int) Mem {
	pattern := make([]uint32, 8)
	for i := range 32 {
		pattern[i/4] |= uint32(i&8|(i-bytes)&7) << (i % 4 * 8)
	}
	return Table32(name, pattern...)
}
