// Package sha emits the rounds of SHA-256 for the generators that need them,
// on vector lanes and with the SHA extensions.
package sha

import (
	"math"
	"math/bits"
	"sync"

	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// The offsets of the fields of a sha256x.Plan, and its size.
const (
	PlanState = 0
	PlanStart = 32
	PlanWords = 64
	PlanSize  = PlanWords + 4*64
)

// A Shape says what the messages of one compression have in common. What they
// share is worked out beforehand, in a sha256x.Plan made for the same Varying.
type Shape struct {
	Varying  uint16 // bit i is set if message word i differs between messages
	OwnState bool   // each message starts from a state of its own, so no round is shared
	Rounds   int    // 64, or as few as 61 when only the last word of the digest is wanted
}

// Full is the shape of messages that share nothing. It needs no plan.
func Full() Shape { return Shape{Varying: 0xffff, OwnState: true, Rounds: 64} }

func (s Shape) sharedRounds() int {
	if s.OwnState {
		return 0
	}
	return bits.TrailingZeros16(s.Varying)
}

// schedule tells which of the 64 words differ between messages.
func (s Shape) schedule() (varies [64]bool) {
	for i := range varies {
		if i < 16 {
			varies[i] = s.Varying>>i&1 == 1
		} else {
			varies[i] = varies[i-2] || varies[i-7] || varies[i-15] || varies[i-16]
		}
	}
	return varies
}

// roundConstants declares the fractions of the cube roots of the first 64 primes.
var roundConstants = sync.OnceValue(func() Mem {
	var k []uint32
next:
	for n := 2; len(k) < 64; n++ {
		for d := 2; d < n; d++ {
			if n%d == 0 {
				continue next
			}
		}
		_, fraction := math.Modf(math.Cbrt(float64(n)))
		k = append(k, uint32(fraction*(1<<32)))
	}
	return simd.Table32("roundConstants", k...)
})

// ByteSwap declares the VPSHUFB pattern that reverses each word of a vector.
var ByteSwap = sync.OnceValue(func() Mem {
	pattern := make([]uint32, 16)
	for i := range pattern {
		pattern[i] = 0x00010203 + 0x04040404*uint32(i%4)
	}
	return simd.Table32("byteSwap", pattern...)
})
