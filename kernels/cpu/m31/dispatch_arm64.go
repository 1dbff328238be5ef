//go:build !purego

package m31

import (
	"btxminer/internal/base/isa"
	"btxminer/kernels/cpu/sha256x"
)

//go:noescape
func drawSHA2(dst, offsets *uint32, o *oracle, constants *[64]uint32, base, groups int) (largest uint32)

//go:noescape
func multiplyNEON(dst, addend, left, right *uint32,
	dstStride, addendStride, leftStride, rightStride, leftGap, rightGap, rowTiles, colTiles, segments, quads int)

// firstTries draws groups of the hash kernel's Width without retrying, and
// returns the largest value, which is q if one needs a retry.
func (o *oracle) firstTries(dst, offsets []uint32, base, groups int) uint32 {
	if o.hash != sha256x.SHA2 {
		return o.firstTriesGeneric(dst, offsets, base)
	}
	constants := sha256x.RoundConstants()
	return drawSHA2(&dst[0], &offsets[0], o, &constants, base, groups)
}

func vectorStages(sha256x.Kernel) (stages, bool) { return stages{}, false }

// tileCols returns the width of a tile, or zero if none fits.
func tileCols(level isa.Level, cols int) int {
	if level == isa.NEON && cols >= 8 {
		return 8
	}
	return 0
}

func (p *product) multiplyTiles(_ isa.Level, width int) {
	leftGap, rightGap := p.gaps()
	multiplyNEON(&p.dst.cells[0], &p.addend.cells[0], &p.left.cells[0], &p.right.cells[0],
		4*p.dst.stride, 4*p.addend.stride, 4*p.left.stride, 4*p.right.stride, leftGap, rightGap,
		p.rows/tileRows, p.cols/width, p.segments, p.depth/productsPerFold)
}
