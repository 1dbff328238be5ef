//go:build purego || !(amd64 || arm64)

package m31

import (
	"btxminer/internal/base/isa"
	"btxminer/kernels/cpu/sha256x"
)

func (o *oracle) firstTries(dst, offsets []uint32, base, _ int) uint32 {
	return o.firstTriesGeneric(dst, offsets, base)
}

func vectorStages(sha256x.Kernel) (stages, bool) { return stages{}, false }

func tileCols(isa.Level, int) int { return 0 }

func (p *product) multiplyTiles(isa.Level, int) { p.multiplyGeneric() }
