package autolykos

import (
	"context"
	"errors"

	"btxminer/device/internal/gpu"
)

// aheadShare is the part of the card's arithmetic that goes to the next table until
// it is built. The search takes about a third.
const aheadShare = 0.5

// searchAndBuild has each launch of a search fill a run of the next height's table.
// Nothing else builds ahead, so a card that does not search draws no load.
func (e *engine) searchAndBuild(ctx context.Context, sweep gpu.Sweep) (uint64, error) {
	next, end := e.table.Ahead()
	sweep.SideWork = func(nonces int) gpu.SideWork {
		r := run{shard: &e.store.shards[0]}
		if next < end && !e.brief {
			r = e.store.runAt(e.puzzle.N+next, e.puzzle.Height+1, next, min(e.elementsBeside(nonces), end-next))
		}
		next += r.count
		return e.spread(r, nonces)
	}
	tried, err := e.sweeper.Run(ctx, sweep)
	if err == nil || errors.Is(err, ctx.Err()) { // after a fault, a launch may not have run
		e.table.BuiltAhead(next)
	}
	return tried, err
}

// elementsBeside is how many to build while so many nonces are tried, in whole waves.
// Both tuners aim at the same time, so their sizes are in the ratio of the two speeds.
func (e *engine) elementsBeside(nonces int) uint32 {
	fill := e.store.tuner
	launches := min(float64(nonces)/float64(e.sweeper.Batch()), 1)
	return uint32(fill.Step * max(1, int(aheadShare*launches*float64(fill.Size/fill.Step))))
}

// spread deals a run's groups among a search's, as SearchAndFillArgs says. They live
// far longer, so the last eighth of the launch starts none.
func (e *engine) spread(r run, nonces int) gpu.SideWork {
	wave := max(1, e.session.Facts.Units)
	waves := (int(r.count) + wave*threads - 1) / (wave * threads)
	period := wave + nonces/threads*7/8/max(1, waves)
	return gpu.SideWork{Groups: waves * wave, Buffer: r.shard, Scalars: append(r.scalars(), uint32(wave), uint32(period), uint32(waves))}
}
