//go:build !purego

package autolykos

import "btxminer/internal/base/isa"

func kernelsFor(level isa.Level) kernels {
	switch level {
	case isa.AVX512:
		return kernels{hashAVX512, addUpVector}
	case isa.AVX2, isa.AVXVNNI:
		return kernels{hashAVX2, addUpVector}
	default:
		return portableKernels()
	}
}

// A looseSum is a sum with its carries left for later. For each word of the
// elements it has their total mod 2^64, and the total of their high halves.
type looseSum struct{ wrapped, high Element }

func addUpVector(table []Element, indexes, upcoming *picks) Element {
	var loose looseSum
	addUpAVX2(&table[0], indexes, upcoming, &loose)
	var carries Element
	for w := range 3 {
		low := loose.wrapped[w] - loose.high[w]<<32 // exact, being below 2^37
		carries[w+1] = (loose.high[w] + low>>32) >> 32
	}
	carries.add(&loose.wrapped)
	return carries
}
