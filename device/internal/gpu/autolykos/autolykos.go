// Package autolykos is the host's side of Ergo's Autolykos v2 and its table.
package autolykos

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/table"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
)

const threads = 128

// An engine is its own single lane.
type engine struct {
	session        *gpu.Session
	store          store
	table          *table.Table
	whole, partial driver.Kernel

	sweeper *gpu.Sweeper
	puzzle  autolykos.Puzzle
	stored  uint32
	brief   bool
}

// Algorithm registers the package with a GPU.
var Algorithm = gpu.Algorithm{Kind: pow.Autolykos, New: newEngine}

func newEngine(s *gpu.Session) device.Engine {
	e := &engine{session: s, store: newStore(s)}
	options := table.Options{Cap: s.Options.TableMemory, Log: s.Options.Log}
	if s.Facts.Integrated || !s.Facts.GPU {
		options.HostMemory = memory.Available
	}
	e.table = table.New(&e.store, options)
	return e
}

func (e *engine) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	if e.sweeper == nil {
		if err := e.session.Kernels("autolykos", map[string]*driver.Kernel{
			"autolykos_fill": &e.store.fill, "autolykos_search": &e.whole, "autolykos_search_partial": &e.partial,
		}); err != nil {
			return nil, err
		}
		e.sweeper = e.session.NewSweeper(e.partial, threads, gpu.DigestWords)
	}
	next := puzzle.(autolykos.Puzzle)
	stored, err := e.table.Load(ctx, next, options)
	if err != nil {
		return nil, err
	}
	if stored != e.stored || next.N != e.puzzle.N {
		// A launch sized for one table could take 700 times as long with another.
		e.sweeper.Tuner.Size = e.sweeper.Tuner.Step
	}
	e.puzzle, e.stored, e.brief, e.sweeper.Kernel = next, stored, options.Brief, e.partial
	if stored == next.N {
		e.sweeper.Kernel = e.whole
	}
	return []device.Lane{e}, nil
}

func (*engine) Close() error { return nil }

func (e *engine) Batch() int { return e.sweeper.Batch() }

func (e *engine) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	shards, err := e.store.arguments()
	if err != nil {
		return 0, err
	}
	var msg [8]uint32
	for i := range msg {
		msg[i] = binary.BigEndian.Uint32(e.puzzle.Msg[4*i:])
	}
	p := e.puzzle
	sweep := gpu.Sweep{
		Span: span,
		Scalars: slices.Concat(gpu.Halves(target.Top()), msg[:], []uint32{p.Height, p.N},
			gpu.Halves(math.MaxUint64/uint64(p.N)), []uint32{e.stored}, e.store.layout()),
		Buffers: shards,
		Report:  gpu.ReportHits(target, found),
	}
	if e.stored == p.N {
		return e.searchAndBuild(ctx, sweep)
	}
	return e.sweeper.Run(ctx, sweep)
}
