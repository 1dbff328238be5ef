// Package int8x multiplies the INT8 matrices of an episode and extracts the
// next operand from the sums, without ever holding them whole.
//
// Each lane of a vector is one row, from the packed left operand through the
// sums to the packed result. So extraction, which is sequential along a row,
// runs on many rows at once and nothing is ever transposed.
package int8x

//go:generate go run -C ../../_asm ./int8x multiply_avx512
//go:generate go run -C ../../_asm ./int8x multiply_avxvnni
//go:generate go run -C ../../_asm ./int8x multiply_avx2
//go:generate go run -C ../../_asm ./int8x extract_avx512
//go:generate go run -C ../../_asm ./int8x extract_avx2
//go:generate go run -C ../../_asm ./int8x scales_avx512
//go:generate go run -C ../../_asm ./int8x scales_avx2
//go:generate go run -C ../../_asm ./int8x scales_shani
//go:generate go run -C ../../_asm ./int8x expand_avx2

import (
	"slices"
	"time"

	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow/episode"
	"btxminer/kernels/cpu/sha256x"
)

// Side is the side of a Square. Every size and position is a multiple of it.
const Side = episode.TileSize

const (
	lanes      = 16       // rows in a vector
	steps      = Side / 4 // in a block, of four cells each
	panelWidth = 4        // columns that a kernel multiplies at once
)

// A vector holds one word for each of 16 rows. Sums wrap around in it, and are
// right once their stray terms are taken off.
type vector [lanes]uint32

// A leftBlock is one tile of each of 16 rows. An operand is its cell times its
// row's factor, which is stored twice as VPMADDWD wants it.
type leftBlock struct {
	cells   [steps][lanes][4]int8
	factors [lanes][2]int16
}

// A rightBlock is 32 rows of four columns, each operand plus its step's bias.
type rightBlock [steps][panelWidth][4]uint8

// A multiplier adds to sums the product of one panel of rows and several panels
// of columns, all of the same number of blocks. The sums of each further 16 rows
// start stride vectors on. The next pointers are only hints for prefetching.
//
// A sum may be off by a term that depends on its row alone, and by another that
// depends on its column alone. Multiplying by zeros reveals them.
type multiplier func(sums *vector, stride int, left *leftBlock, right *rightBlock, blocks, panels int, nextLeft *leftBlock, nextRight *rightBlock)

// Kernels are the routines for one processor, and the packing that they need.
type Kernels struct {
	name string
	Hash sha256x.Kernel

	panelHeight int          // rows that multiply takes at once
	depth       int          // cells along a sum that it takes at once: a left panel must stay in L1
	folded      bool         // left cells are whole operands, not mantissas
	bias        [steps]uint8 // makes right cells unsigned, and causes row terms
	columnTerms bool

	values    [4][16]int8 // of each scale and nibble
	zeroRight [maxDepth / Side]rightBlock

	multiply   multiplier
	extractor  extractor
	scales     func(*squareScales, *scalePlan) // may be nil
	sift       func(dst *byte, hashes *[32]byte, halves int) int
	interleave func(dst *rightBlock, stride int, square *Square, values *[4][16]int8, bias *[steps]uint8)
}

func (k *Kernels) String() string { return k.name }

// All returns every set of kernels that this processor can run at a supported level.
func All(level isa.Level) []*Kernels {
	all := vectorKernels(level)
	if len(all) == 0 {
		all = append(all, portable())
	}
	for _, k := range all {
		k.Hash = sha256x.Best(level)
		k.scales = scaleKernel(k.Hash)
		k.fillTables()
	}
	return all
}

func (k *Kernels) fillTables() {
	for nibble := range byte(16) {
		if mantissa, ok := episode.Mantissa(nibble); ok {
			for scale := range k.values {
				k.values[scale][nibble] = mantissa << scale
			}
		}
	}
	for b := range k.zeroRight {
		for step, bias := range k.bias {
			for column := range panelWidth {
				k.zeroRight[b][step][column] = [4]uint8{bias, bias, bias, bias}
			}
		}
	}
}

// Best returns the fastest kernels of a supported level. Where there is a
// choice it rests on how the core shares out its units, which no feature flag
// tells, so the candidates are timed for some milliseconds.
func Best(level isa.Level) *Kernels { return fastest(All(level)) }

func fastest(all []*Kernels) *Kernels {
	if len(all) == 1 {
		return all[0]
	}
	worker, rates := new(Worker), make([]float64, len(all))
	for range 16 {
		for i, k := range all {
			rates[i] = max(rates[i], k.rate(worker))
		}
	}
	return all[slices.Index(rates, slices.Max(rates))]
}

// rate measures multiply-adds a second. It runs until the clock has moved, so
// that a coarse one serves too.
func (k *Kernels) rate(w *Worker) float64 {
	const batch = 8
	left, right, panels := &w.zeroLeft[0], &k.zeroRight[0], maxDepth/k.depth
	for calls, start := batch, time.Now(); ; calls += batch {
		for range batch {
			k.multiply(&w.sums[0][0], sumsStride, left, right, k.depth/Side, panels, left, right)
		}
		if elapsed := time.Since(start); elapsed >= 300*time.Microsecond {
			return float64(calls*panelWidth*k.panelHeight*maxDepth) / elapsed.Seconds()
		}
	}
}

// Sift writes the accepted nibbles of some hashes to dst, one to a byte, and
// returns them. Dst needs room for every nibble, accepted or not.
func (k *Kernels) Sift(dst []byte, hashes [][32]byte) []byte {
	_ = dst[64*len(hashes)-1]
	return dst[:k.sift(&dst[0], &hashes[0], 2*len(hashes))]
}
