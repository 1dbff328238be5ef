package gpu

import (
	"context"
	"runtime"

	"btxminer/device"
	"btxminer/internal/rules/pow"
)

// A thread runs functions on one OS thread, to which a CUDA context and Metal's
// autorelease pools are tied.
type thread struct {
	calls   chan func() error
	results chan error
	ended   chan struct{}
}

func startThread() *thread {
	t := &thread{make(chan func() error), make(chan error), make(chan struct{})}
	go func() {
		runtime.LockOSThread() // never unlocked: the thread ends with whatever a driver left on it
		defer close(t.ended)
		for call := range t.calls {
			t.results <- call()
		}
	}()
	return t
}

func (t *thread) run(call func() error) error {
	t.calls <- call
	return <-t.results
}

func (t *thread) stop() {
	close(t.calls)
	<-t.ended
}

// bind returns a lane whose work runs on the engine's thread. Batch does not,
// so it must leave the driver alone.
func (e *engine) bind(lane device.Lane, puzzle pow.Puzzle) device.Lane {
	name := kernelName(puzzle.Kind()) // where there is only one
	if named, ok := lane.(device.NamedLane); ok {
		name = kernelName(named.Kernel())
	}
	switch lane := lane.(type) {
	case device.Multiplier:
		return boundMultiplier{lane, name, e, puzzle.(pow.TwoStage)}
	case device.Searcher:
		return boundSearcher{lane, name, e}
	}
	return lane
}

type kernelName string

func (k kernelName) Kernel() string { return string(k) }

type boundSearcher struct {
	device.Searcher
	kernelName
	engine *engine
}

func (b boundSearcher) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	var tried uint64
	err := b.engine.call(ctx, func() (err error) {
		tried, err = b.Searcher.Search(ctx, span, target, found)
		return err
	})
	return tried, err
}

type boundMultiplier struct {
	device.Multiplier
	kernelName
	engine *engine
	puzzle pow.TwoStage
}

func (b boundMultiplier) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	var scanned uint64
	err := b.engine.call(ctx, func() (err error) {
		passed, scanned, err = b.Multiplier.Gate(ctx, span, passed)
		return err
	})
	return passed, scanned, err
}

func (b boundMultiplier) Multiply(ctx context.Context, nonces []uint64, ring device.Ring) error {
	return b.engine.call(ctx, func() error { return b.Multiplier.Multiply(ctx, nonces, ring) })
}

// Finish implements device.Finisher.
func (b boundMultiplier) Finish(ctx context.Context, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	return b.engine.hashers.run(ctx, b, b.puzzle, nonces, target, found)
}
