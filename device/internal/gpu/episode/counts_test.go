package episode

import (
	"strings"
	"testing"

	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/episode"
)

// TestEpisodeCounts holds the shipped PTX to what it may ask of memory.
func TestEpisodeCounts(t *testing.T) {
	skipIfShort(t)
	// This shape fills every block, as mainnet's does.
	shape := episode.Shape{Rounds: 1, Layers: 1, DHead: 128, NQ: 256, NCtx: 128, DModel: 128, DFF: 256, BSeq: 256, Leaf: 1024}
	onInterpreter(t, func(t *testing.T, card *ptx.Card, options gpu.Options) {
		e := loadEpisode(t, card, options, shape)
		wantReference(t, e, shape)
		g := e.choice[0]
		c := card.Counts(g.name)
		wide, cells := uint64(shape.MultiplyAdds())-uint64(shape.NQ*shape.NCtx*shape.DHead), uint64(shape.NQ*shape.NCtx+shape.BSeq*(shape.DFF+shape.DModel))
		if c.MainLoop.BankConflicts > 0 && !g.crew { // the crew's is the same, but lies in a loop over blocks
			t.Errorf("the main loop has %d bank conflicts", c.MainLoop.BankConflicts)
		}
		// A block reads its operands once, and a tile costs a scale. There is no room for a sum.
		read := wide/uint64(g.rows) + wide/uint64(g.cols) + cells/tileSize + uint64(shape.BSeq*shape.DModel)
		if !strings.HasPrefix(g.String(), "mma") { // it fetches each block's last slab twice
			read += cells / 2
		}
		if !g.crew && (c.BytesRead != read || c.BytesWritten != cells) { // a crew's side tasks are in its counts
			t.Errorf("it reads %d bytes and writes %d, want %d and %d", c.BytesRead, c.BytesWritten, read, cells)
		}
		if scales := card.Counts("episode_scales"); scales.Launches == 0 || scales.BytesRead > 0 {
			t.Errorf("%d launches of scales read %d bytes", scales.Launches, scales.BytesRead)
		}
	})
}
