// Package kheavyhash is the host's side of Kaspa's kHeavyHash.
package kheavyhash

import (
	"context"
	"encoding/binary"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	reference "btxminer/internal/rules/pow/kheavyhash"
	"btxminer/kernels/cpu/kheavyhash"
)

const (
	threads = 256
	// launch is short because a Kaspa job lasts a tenth of a second,
	// and the next one waits for the launches that are queued.
	launch = 4 * time.Millisecond
)

// A engine is its own single lane.
type engine struct {
	session *gpu.Session
	sweeper *gpu.Sweeper
	job     kheavyhash.Job
	matrix  gpu.Buffer
}

// Algorithm registers the package with a GPU.
var Algorithm = gpu.Algorithm{Kind: pow.KHeavyHash, New: newEngine}

func newEngine(s *gpu.Session) device.Engine { return &engine{session: s} }

func (e *engine) Load(_ context.Context, puzzle pow.Puzzle, _ device.LoadOptions) ([]device.Lane, error) {
	if e.sweeper == nil {
		var search driver.Kernel
		if err := e.session.Kernels("kheavyhash", map[string]*driver.Kernel{"kheavyhash_search": &search}); err != nil {
			return nil, err
		}
		e.sweeper = e.session.NewSweeper(search, threads, gpu.DigestWords)
		e.sweeper.Tuner.Aim = min(e.sweeper.Tuner.Aim, launch)
	}
	e.job.Set(puzzle.(reference.Puzzle))
	quads := make([]byte, 0, 64*64)
	for i := range e.job.Matrix {
		for _, quad := range &e.job.Matrix[i] {
			quads = binary.LittleEndian.AppendUint32(quads, quad)
		}
	}
	if err := e.session.Upload(&e.matrix, quads); err != nil {
		return nil, err
	}
	return []device.Lane{e}, nil
}

func (*engine) Close() error { return nil }

func (e *engine) Batch() int { return e.sweeper.Batch() }

func (e *engine) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	return e.sweeper.Run(ctx, gpu.Sweep{
		Span:    span,
		Scalars: slices.Concat(gpu.Halves(target.Top()), gpu.Halves(e.job.First[:]...), gpu.Halves(e.job.Second[:]...)),
		Buffers: []*gpu.Buffer{&e.matrix},
		Report:  gpu.ReportHits(target, found),
	})
}
