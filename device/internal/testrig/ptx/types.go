package ptx

import (
	"fmt"
	"iter"
	"math/bits"
)

const warpSize = 32

// A vec holds one value for each lane of a warp, zero-extended to 64 bits.
type vec [warpSize]uint64

// A mask is a set of lanes.
type mask uint32

const allLanes = ^mask(0)

func (m mask) has(lane int) bool { return m>>lane&1 != 0 }
func (m mask) first() int        { return bits.TrailingZeros32(uint32(m)) }

func (m mask) lanes() iter.Seq[int] {
	return func(yield func(int) bool) {
		for m != 0 && yield(m.first()%warpSize) {
			m &= m - 1
		}
	}
}

// A scalar is one of PTX's fundamental types. There is no floating point.
type scalar struct {
	kind byte // 'b' untyped, 'u' unsigned, 's' signed or 'p' predicate
	bits uint
}

// Sets of types, as the manual lists them for an instruction.
const (
	integerTypes = "u16 u32 u64 s16 s32 s64"
	bitTypes     = "b16 b32 b64"
	valueTypes   = bitTypes + " " + integerTypes
	memoryTypes  = "b8 u8 s8 " + valueTypes
)

func predicate() scalar        { return scalar{'p', 1} }
func untyped(bits uint) scalar { return scalar{'b', bits} }

func parseScalar(name string) (scalar, bool) {
	if name == "pred" {
		return predicate(), true
	}
	if name == "" || name[0] != 'b' && name[0] != 'u' && name[0] != 's' {
		return scalar{}, false
	}
	for i, width := range [...]string{"8", "16", "32", "64"} {
		if name[1:] == width {
			return scalar{name[0], 8 << i}, true
		}
	}
	return scalar{}, false
}

func (t scalar) String() string {
	if t.kind == 'p' {
		return ".pred"
	}
	return fmt.Sprintf(".%c%d", t.kind, t.bits)
}

func (t scalar) signed() bool    { return t.kind == 's' }
func (t scalar) bytes() uint64   { return uint64(t.bits / 8) }
func (t scalar) ones() uint64    { return 1<<t.bits - 1 }
func (t scalar) doubled() scalar { return scalar{t.kind, 2 * t.bits} }

// sign returns the sign bit of a signed type, and zero for any other.
func (t scalar) sign() uint64 {
	if t.signed() {
		return 1 << (t.bits - 1)
	}
	return 0
}

// extend widens a zero-extended value to 64 bits, given its type's sign bit.
func extend(v, sign uint64) uint64 { return (v ^ sign) - sign }

// A space is a state space. Instructions that name none use generic addresses.
type space string

const (
	genericSpace space = ""
	globalSpace  space = "global"
	constSpace   space = "const"
	paramSpace   space = "param"
	sharedSpace  space = "shared"
	localSpace   space = "local"
	regSpace     space = "reg"
)

func alignUp(n, to uint64) uint64 { return (n + to - 1) / to * to }

func bit(set bool) uint64 {
	if set {
		return 1
	}
	return 0
}
