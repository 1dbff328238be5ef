// Int8x generates the x86 kernels of kernels/cpu/int8x, which describes the
// layouts and has a portable version of each kernel.
package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

// The layouts, in bytes.
const (
	line = 64 // one 32-bit word for each of 16 rows

	steps       = 8 // in a block, of four cells each
	leftFactors = steps * line
	leftBytes   = leftFactors + line
	columns     = 4 // in a block of the right operand
	rightBytes  = steps * columns * 4

	drawStream  = 0
	drawQueue   = drawStream + 16*line
	drawPending = drawQueue + 4*line
	drawBytes   = drawPending + line
)

// mantissas gives what each accepted nibble stands for.
var mantissas = map[int]int{0: 0, 2: 1, 4: 2, 5: 3, 6: 4, 7: 6, 10: -1, 12: -2, 13: -3, 14: -4, 15: -6}

func main() {
	simd.Run("int8x", simd.Files{
		"multiply_avx2":    multiplyMantissas,
		"multiply_avxvnni": multiplyAVXVNNI,
		"multiply_avx512": func() {
			multiplyVNNI("multiplyVNNI", nil)
			multiplyVNNI("multiplyWinograd2", []int{0, 4})
			multiplyVNNI("multiplyWinograd3", []int{0, 3, 6})
		},
		"extract_avx2":   func() { extract(simd.AVX2) },
		"extract_avx512": func() { extract(simd.AVX512) },
		"scales_avx512":  func() { scalesOnLanes(simd.AVX512) },
		"scales_avx2":    func() { scalesOnLanes(simd.AVX2) },
		"scales_shani":   scalesOnChains,
		"expand_avx2":    func() { sift(); interleave() },
	})
}

func leave() {
	VZEROUPPER()
	RET()
}

func pointer(name string) Mem { return Mem{Base: simd.Argument(name)} }

// repeat emits a loop that runs a fixed number of times.
func repeat(label string, times int, body func()) {
	count := GP64()
	MOVQ(U32(times), count)
	Label(label)
	body()
	DECQ(count)
	JNZ(LabelRef(label))
}

// broadcast loads one word into every lane, which takes no arithmetic unit.
func broadcast(t simd.Target, word Mem) simd.Vec { return t.Op(VBROADCASTSS, word) }

// table declares a vector whose word i is word(i).
func table(t simd.Target, name string, word func(i int) uint32) Mem {
	words := make([]uint32, t.Lanes())
	for i := range words {
		words[i] = word(i)
	}
	return simd.Table32(name, words...)
}

// byteTable declares a vector that repeats 16 bytes, as VPSHUFB reads them.
func byteTable(t simd.Target, name string, at func(i int) byte) Mem {
	return table(t, name, func(i int) (word uint32) {
		for j := range 4 {
			word |= uint32(at(i%4*4+j)) << (8 * j)
		}
		return word
	})
}

// rowNumbers returns the address of the words 0 to 31.
func rowNumbers() Mem {
	numbers, address := make([]uint32, 32), GP64()
	for i := range numbers {
		numbers[i] = uint32(i)
	}
	LEAQ(simd.Table32("rowNumbers", numbers...), address)
	return Mem{Base: address}
}

// splitNibbles turns words that hold one byte each into its two nibbles.
func splitNibbles(t simd.Target, words, lowNibbles simd.Vec) simd.Vec {
	return t.And(lowNibbles, t.Or(words, t.Op(VPSLLW, U8(4), words)))
}
