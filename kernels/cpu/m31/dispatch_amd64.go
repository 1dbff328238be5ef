//go:build !purego

package m31

import (
	"cmp"

	"golang.org/x/sys/cpu"

	"btxminer/internal/base/isa"
	"btxminer/kernels/cpu/sha256x"
)

// firstTries draws groups of the hash kernel's Width without retrying, and
// returns the largest value, which is q if one needs a retry.
func (o *oracle) firstTries(dst, offsets []uint32, base, groups int) uint32 {
	switch o.hash {
	case sha256x.AVX512:
		return drawAVX512(&dst[0], &offsets[0], &o.plan.State[0], base, groups)
	case sha256x.SHANI:
		return drawSHANI(&dst[0], &offsets[0], &o.plan.State[0], base, groups)
	case sha256x.AVX2:
		return drawAVX2(&dst[0], &offsets[0], &o.plan.State[0], base, groups)
	default:
		return o.firstTriesGeneric(dst, offsets, base)
	}
}

func vectorStages(hash sha256x.Kernel) (stages, bool) {
	if hash == sha256x.AVX512 {
		return stages{seedAVX512, middleAVX512, tailAVX512, sigmaAVX512}, true
	}
	return stages{seedAVX2, middleAVX2, tailAVX2, sigmaAVX2}, hash == sha256x.AVX2
}

// tileCols returns the width of the widest tile that fits, or zero if none does.
func tileCols(level isa.Level, cols int) int {
	switch {
	case level != isa.Generic && cols >= 16:
		return 16
	case level != isa.Generic && cols >= 8:
		return 8
	}
	return 0
}

func (p *product) multiplyTiles(level isa.Level, width int) {
	kernel, rows := multiplyAVX512, tileRows
	switch {
	case width == 8:
		kernel = multiplyAVX2
	case level != isa.AVX512:
		kernel, rows = multiplyWideAVX2, tileRows/2
	case p.suitsPairs():
		p.multiplyPairs()
		return
	}
	leftGap, rightGap := p.gaps()
	kernel(&p.dst.cells[0], &p.addend.cells[0], &p.left.cells[0], &p.right.cells[0], p.hint(),
		4*p.dst.stride, 4*p.addend.stride, 4*p.left.stride, 4*p.right.stride, leftGap, rightGap,
		p.rows/rows, p.cols/width, p.segments, p.depth/productsPerFold)
}

// hint is never nil, since prefetching a page that is not there is slow.
func (p *product) hint() *uint32 { return cmp.Or(p.next, &p.right.cells[0]) }

// The bounds of a product that multiplyPairs takes.
const (
	fewestPairedRows, mostPairedRows = 16, 64 // fewer do not repay their columns' terms
	mostPairedDepth                  = 128    // its mask is made from one byte
	mostPairedTerms                  = 1024   // their sum stays below 2^61
)

func (p *product) suitsPairs() bool {
	return cpu.X86.HasAVX512IFMA && cpu.X86.HasBMI2 && p.rows >= fewestPairedRows && p.rows <= mostPairedRows &&
		p.depth <= mostPairedDepth && p.depth*p.segments <= mostPairedTerms
}

// multiplyPairs shares one multiplication between two terms, by Winograd's identity
//
//	a0·b0 + a1·b1 = (a0 + b1)·(a1 + b0) - a0·a1 - b0·b1
//
// IFMA then keeps the multipliers as busy as the adders, and needs no folds.
func (p *product) multiplyPairs() {
	var terms [mostPairedRows]uint64
	rowTermsIFMA(&terms[0], &p.left.cells[0], 4*p.left.stride, 4*p.leftJump, p.rows/tileRows, p.segments, p.depth)
	for i, term := range terms[:p.rows] {
		terms[i] = q - term%q
	}
	leftGap, rightGap := p.gaps()
	multiplyIFMA(&p.dst.cells[0], &p.addend.cells[0], &p.left.cells[0], &p.right.cells[0], p.hint(),
		4*p.dst.stride, 4*p.addend.stride, 4*p.left.stride, 4*p.right.stride, leftGap, rightGap,
		p.rows/tileRows, p.cols/16, p.segments, p.depth/productsPerFold, &terms[0])
}
