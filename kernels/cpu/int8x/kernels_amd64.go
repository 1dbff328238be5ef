//go:build !purego

package int8x

import (
	"golang.org/x/sys/cpu"

	"btxminer/internal/isa"
)

func vectorKernels(level isa.Level) []*Kernels {
	switch {
	case level == isa.AVX512 && cpu.X86.HasAVX512VNNI:
		return []*Kernels{vnni(), winograd()}
	case level == isa.AVX512 || level == isa.AVX2:
		return []*Kernels{avx2()}
	}
	return nil
}

func avx2() *Kernels {
	return &Kernels{
		name:        "avx2",
		panelHeight: lanes,
		depth:       1024,
		bias:        [steps]uint8{48, 48, 48, 48, 48, 48, 48, 48},
		multiply:    multiplyAVX2,
		extractor:   extractor{mixAVX2, keystreamAVX2, pickAVX2, decodeAVX2},
		sift:        siftAVX2,
		interleave:  interleaveAVX2,
	}
}

func vnni() *Kernels {
	k := avx2()
	k.name, k.panelHeight, k.depth, k.folded = "vnni", 4*lanes, 256, true
	k.multiply = multiplyVNNI
	k.extractor = extractor{mixAVX512, keystreamAVX512, pickAVX512, decodeAVX512}
	return k
}

// winograd trades three multiplications in eight for six additions, which pays
// on cores that have twice as many vector adders as multipliers.
func winograd() *Kernels {
	k := vnni()
	k.name, k.multiply, k.columnTerms = "vnni-winograd", multiplyWinograd, true
	k.bias = [steps]uint8{0, 96, 96, 0, 96, 96, 0, 96} // none in the first step of a pair
	return k
}
