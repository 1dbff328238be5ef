// Package episode is the host's side of BTX's INT8 episode.
package episode

import (
	"context"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

// An engine plays one episode at a time on the whole GPU, and is its own
// lane. Seeds go to the device as scalars, and only each round's root comes back.
type engine struct {
	session  *gpu.Session
	launcher *launcher
	kernels  commonKernels

	choice choice
	selection

	plan    layout // what memory is laid out for; zero if nothing
	memory  buffers
	tree    tree
	puzzle  episode.Puzzle
	options device.LoadOptions
}

// commonKernels are those of the program that every back end runs.
type commonKernels struct {
	hash, scan, scatter, transpose driver.Kernel
	scales, deep                   driver.Kernel
	leaves, carry, parents         driver.Kernel
}

// Algorithm registers the package with a GPU.
var Algorithm = gpu.Algorithm{Kind: pow.Episode, New: newEngine, Kernel: plannedKernel, Autotune: retune}

func newEngine(s *gpu.Session) device.Engine {
	return &engine{session: s, selection: selection{timingCase: mainnetTimingCase()}}
}

func (e *engine) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	e.puzzle, e.options = puzzle.(episode.Puzzle), options
	if e.liftBans(); e.puzzle.Shape == e.plan.shape {
		return []device.Lane{e}, nil
	}
	_, err := e.fit(e.puzzle.Shape)
	if err == nil {
		err = e.compile()
	}
	if err == nil {
		err = e.choose(ctx, e.puzzle.Shape)
	}
	if err == nil {
		err = e.layOut(e.puzzle.Shape)
	}
	if err != nil {
		e.plan = layout{} // it may be that of a trial
		return nil, err
	}
	return []device.Lane{e}, nil
}

func (e *engine) compile() error {
	k := &e.kernels
	return e.session.Kernels("episode", map[string]*driver.Kernel{
		"episode_expand_hash":      &k.hash,
		"episode_expand_scan":      &k.scan,
		"episode_expand_scatter":   &k.scatter,
		"episode_expand_transpose": &k.transpose,
		"episode_scales":           &k.scales,
		"episode_deep":             &k.deep,
		"episode_leaves":           &k.leaves,
		"episode_carry":            &k.carry,
		"episode_parents":          &k.parents,
	})
}

func (e *engine) Close() error { return nil }

func (e *engine) Batch() int { return 1 }

func (e *engine) Kernel() string { return e.choice.String() }

func (e *engine) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	for tried := range span.Count {
		nonce := span.First + tried
		digest, err := e.play(ctx, e.puzzle, nonce, e.options)
		if err != nil {
			return tried, err
		}
		if digest.Meets(target) {
			found(pow.Hit{Nonce: nonce, Digest: digest})
		}
		if err := e.launcher.rest(ctx); err != nil {
			return tried + 1, err
		}
	}
	return span.Count, nil
}

// play computes the digest of a puzzle of the shape that memory is laid out for.
func (e *engine) play(ctx context.Context, puzzle episode.Puzzle, nonce uint64, options device.LoadOptions) (pow.Number, error) {
	e.launcher.begin(puzzle.Shape, options)
	digest, err := puzzle.Play(nonce, func(round episode.Round) (btx.Hash, error) { return e.root(ctx, round) })
	if err == nil {
		e.launcher.report()
	}
	return digest, err
}
