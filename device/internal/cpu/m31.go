package cpu

import (
	"context"
	"fmt"

	"btxminer/device"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/m31"
	kernels "btxminer/kernels/cpu/m31"
)

// maxWordMemory bounds the words that the lanes hold between them, since a job sets their size.
const maxWordMemory = 64 << 20

// m31Engine gives each thread a lane. The lanes share one job, and with it A
// and B while the seeds are fixed.
type m31Engine struct {
	level isa.Level
	job   *kernels.Job
	lanes []device.Lane
}

// NewM31 returns the engine for that algorithm.
func NewM31(options Options) device.Engine {
	e := &m31Engine{level: options.ISA}
	for range options.Threads {
		lane := &m31Lane{engine: e}
		lane.write = lane.writeWords
		e.lanes = append(e.lanes, lane)
	}
	return e
}

func (e *m31Engine) Load(ctx context.Context, puzzle pow.Puzzle, _ device.LoadOptions) ([]device.Lane, error) {
	p, ok := puzzle.(m31.Puzzle)
	if !ok {
		return nil, fmt.Errorf("%w: %s is not an M31 puzzle", device.ErrUnfit, puzzle)
	}
	job, err := kernels.NewJob(ctx, e.level, p, e.job)
	if err != nil {
		return nil, err
	}
	e.job = job
	return e.lanes[:min(len(e.lanes), max(maxWordMemory/(job.Batch()*p.WordBytes()), 1))], nil
}

func (e *m31Engine) Close() error {
	e.job, e.lanes = nil, nil
	return nil
}

type m31Lane struct {
	engine *m31Engine
	worker kernels.Worker

	// write is writeWords, bound once, and ctx and nonce are its arguments:
	// a closure for each attempt would be an allocation.
	write func(words []byte) error
	ctx   context.Context
	nonce uint64
}

func (l *m31Lane) Batch() int { return l.engine.job.Batch() }

func (l *m31Lane) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	return l.worker.Gate(ctx, l.engine.job, span, passed)
}

// Finish hashes the words while they are still in this thread's cache: handing them
// to another costs an eighth of the transcript rate.
func (l *m31Lane) Finish(ctx context.Context, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	return l.worker.Search(ctx, l.engine.job, nonces, target, found)
}

func (l *m31Lane) Multiply(ctx context.Context, nonces []uint64, ring device.Ring) error {
	l.ctx = ctx
	for _, l.nonce = range nonces {
		if err := ring.Fill(ctx, l.nonce, l.write); err != nil {
			return err
		}
	}
	return nil
}

func (l *m31Lane) writeWords(words []byte) error {
	return l.worker.Words(l.ctx, l.engine.job, l.nonce, words)
}
