//go:build !purego

package int8x

import (
	"golang.org/x/sys/cpu"

	"btxminer/internal/base/isa"
	"btxminer/kernels/cpu/sha256x"
)

func vectorKernels(level isa.Level) []*Kernels {
	switch {
	case level == isa.AVX512 && cpu.X86.HasAVX512VNNI:
		return []*Kernels{
			vnni(),
			winograd("vnni-winograd2", multiplyWinograd2, [steps]uint8{0, 96, 96, 96, 0, 96, 96, 96}),
			winograd("vnni-winograd3", multiplyWinograd3, [steps]uint8{0, 96, 96, 0, 96, 96, 0, 96}),
		}
	case level == isa.AVXVNNI:
		return []*Kernels{avxVNNI()}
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

func avxVNNI() *Kernels {
	k := avx2()
	k.name, k.panelHeight, k.depth, k.folded = "avx-vnni", 4*lanes, 256, true
	k.multiply, k.extractor.decode = multiplyAVXVNNI, decodeFoldedAVX2
	return k
}

func vnni() *Kernels {
	k := avx2()
	k.name, k.panelHeight, k.depth, k.folded = "vnni", 4*lanes, 256, true
	k.multiply = multiplyVNNI
	k.extractor = extractor{mixAVX512, keystreamAVX512, pickAVX512, decodeAVX512}
	return k
}

// winograd trades two or three multiplications in eight for twice as many
// additions, which can pay on cores that have more vector adders than
// multipliers. The first step of each pair has no bias.
func winograd(name string, multiply multiplier, bias [steps]uint8) *Kernels {
	k := vnni()
	k.name, k.multiply, k.bias, k.columnTerms = name, multiply, bias, true
	return k
}

func scaleKernel(hash sha256x.Kernel) func(*squareScales, *scalePlan) {
	switch hash {
	case sha256x.AVX512:
		return scalesAVX512
	case sha256x.SHANI:
		return scalesSHANI
	case sha256x.AVX2:
		return scalesAVX2
	default:
		return nil
	}
}
