// Package m31 is the host's side of BTX's M31 digests: the gate, the draw and the multiply.
package m31

import (
	"context"
	"errors"
	"fmt"
	"math/bits"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/m31"
)

const (
	// parts is how many parts fill the lane. The first part's keys and the
	// last one's copy overlap nothing, so parts are many and short.
	parts        = 16
	mostAttempts = 1 << 14  // in a part, at two rows of a grid each
	mostResults  = 64 << 20 // bytes that a part copies to pinned memory
)

// An engine is its own single lane.
type engine struct {
	*gpu.Session
	puzzle m31.Puzzle
	shape  shape
	gate   *gpu.Sweeper

	kernel struct{ noise, noisy, fused8, fused16, weigh, step, words driver.Kernel }
	tuner  *gpu.Tuner
	room   int // attempts that the buffers hold

	keys, noise, noisy, weighed, partials gpu.Buffer
	words                                 [2]gpu.Buffer
	results                               [2]gpu.Readback
	kept                                  gpu.Buffer // A and B, while the seeds are fixed
	keptSeeds                             fixedSeeds
}

// Algorithm registers the package with a GPU.
var Algorithm = gpu.Algorithm{Kind: pow.M31, New: newEngine}

func newEngine(s *gpu.Session) device.Engine { return &engine{Session: s} }

func (e *engine) Load(_ context.Context, puzzle pow.Puzzle, _ device.LoadOptions) ([]device.Lane, error) {
	if e.tuner == nil {
		if err := e.compile(); err != nil {
			return nil, err
		}
	}
	e.puzzle = puzzle.(m31.Puzzle)
	if shape := newShape(e.puzzle); shape != e.shape {
		if err := e.reshape(shape); err != nil {
			return nil, err
		}
	}
	if err := e.grow(1); err != nil {
		return nil, err
	}
	if !e.puzzle.Seeds.PerNonce() {
		if err := e.keep(); err != nil {
			return nil, err
		}
	}
	return []device.Lane{e}, nil
}

func (e *engine) Close() error { return nil }

func (e *engine) compile() error {
	k := &e.kernel
	if err := e.Kernels("m31_draw", map[string]*driver.Kernel{"m31_noise": &k.noise, "m31_noisy": &k.noisy}); err != nil {
		return err
	}
	return e.Kernels("m31_multiply", map[string]*driver.Kernel{
		"m31_fused_8": &k.fused8, "m31_fused_16": &k.fused16, "m31_weigh": &k.weigh, "m31_step": &k.step, "m31_words": &k.words,
	})
}

// A share is a buffer and the bytes that one attempt has in it.
type share struct {
	buffer *gpu.Buffer
	bytes  int
}

func (e *engine) shares(s shape) []share {
	shares := []share{
		{&e.keys, keyBytes}, {&e.noise, 4 * s.noiseWords()}, {&e.noisy, s.noisyBytes()},
		{&e.partials, 4 * s.steps * s.blocks * s.blocks}, {&e.words[0], s.wordBytes}, {&e.words[1], s.wordBytes},
	}
	if !s.fused() {
		shares = append(shares, share{&e.weighed, 4 * s.n * s.n})
	}
	return shares
}

// reshape frees the last shape's buffers and works out how many attempts of the
// new one fit in half of this card's memory.
func (e *engine) reshape(next shape) error {
	err := e.release()
	e.shape = shape{}
	if err != nil {
		return err
	}
	budget, err := e.Budget()
	if err != nil {
		return err
	}
	most, each := uint64(min(mostAttempts, mostResults/next.wordBytes)), uint64(0)
	for _, share := range e.shares(next) {
		most, each = min(most, e.Facts.MaxBuffer/uint64(share.bytes)), each+uint64(share.bytes)
	}
	if each > budget {
		return fmt.Errorf("%w: one attempt needs %s and the card has %s free", device.ErrUnfit, gpu.Mebibytes(each), gpu.Mebibytes(budget))
	}
	e.shape, e.tuner = next, e.NewTuner(1, int(min(most, budget/2/each)))
	e.tuner.Aim /= 4
	return nil
}

func (e *engine) release() error {
	e.room = 0
	for _, share := range e.shares(e.shape) {
		if err := e.Free(share.buffer); err != nil {
			return err
		}
	}
	return nil
}

// grow makes room for so many attempts, or settles for fewer if other programs
// have taken the memory.
func (e *engine) grow(attempts int) error {
	attempts = min(1<<bits.Len(uint(attempts-1)), e.tuner.Most)
	if attempts <= e.room {
		return nil
	}
	for _, share := range e.shares(e.shape) {
		err := e.Reserve(share.buffer, attempts*share.bytes)
		if errors.Is(err, driver.ErrOutOfMemory) && attempts > 1 {
			e.tuner.Most = attempts / 2
			e.tuner.Shrink(e.tuner.Most)
			if err := e.release(); err != nil {
				return err
			}
			return e.grow(e.tuner.Most)
		}
		if err != nil {
			e.room = 0
			return err
		}
	}
	e.room = attempts
	return nil
}

// Batch has fewer parts on a device so slow that a part is a few attempts.
func (e *engine) Batch() int { return e.tuner.Size * min(e.tuner.Size, parts) }

func (e *engine) Multiply(ctx context.Context, nonces []uint64, ring device.Ring) error {
	if err := e.grow(max(1, min(len(nonces), 2*e.tuner.Size))); err != nil {
		return err
	}
	of := func(p gpu.Part) []uint64 { return nonces[p.First:][:p.Count] }
	_, err := e.Run(ctx, gpu.Pipeline{
		Tuner: e.tuner,
		Limit: e.room,
		Start: func(p gpu.Part) error { return e.start(of(p), p.Slot) },
		Wait:  func(p gpu.Part) ([]byte, error) { return e.results[p.Slot].Wait() },
		Use:   func(p gpu.Part, words []byte) error { return e.publish(ctx, of(p), words, ring) },
	}, uint64(len(nonces)))
	return err
}

func (e *engine) start(nonces []uint64, slot int) error {
	if err := e.draw(nonces); err != nil {
		return err
	}
	if err := e.multiply(len(nonces), &e.words[slot]); err != nil {
		return err
	}
	return e.Read(&e.results[slot], &e.words[slot], 0, len(nonces)*e.shape.wordBytes)
}

func (e *engine) publish(ctx context.Context, nonces []uint64, words []byte, ring device.Ring) error {
	for i, nonce := range nonces {
		err := ring.Fill(ctx, nonce, func(dst []byte) error {
			copy(dst, words[i*e.shape.wordBytes:])
			return nil
		})
		if err != nil {
			return err
		}
	}
	return nil
}
