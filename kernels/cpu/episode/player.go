// Package episode plays BTX's INT8 episode on all the threads of a processor.
//
// A round is a sequence of phases: draw a matrix's streams, pack it, multiply
// and extract, hash the result. Each phase is cut into many small tasks, which
// the threads take as they come free.
package episode

import (
	"context"
	"os"

	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/episode"
	"btxminer/kernels/cpu/int8x"
)

// A Player holds the memory for episodes of one shape, and plays one at a time.
type Player struct {
	kernels *int8x.Kernels
	shape   reference.Shape
	buffer  *memory.Buffer
	team    team
	streams streams
	tree    tree

	narrow []byte // Q, Z or X
	wide   []byte // S or M
	right  []byte // K, V, U or D
}

// NewPlayer allocates for a valid shape. If the memory is not there it fails
// beforehand, and names the amount. The pages are touched here, and not in the first episode.
func NewPlayer(kernels *int8x.Kernels, shape reference.Shape, threads int) (*Player, error) {
	p := &Player{kernels: kernels, shape: shape, tree: newTree(kernels.Hash, shape.Leaf)}
	p.team.workers = make([]member, max(threads, 1))
	if err := memory.Check(p.size()); err != nil {
		return nil, err
	}
	var err error
	if p.buffer, err = memory.Allocate(p.size()); err != nil {
		return nil, err
	}
	free := p.buffer.Bytes()
	for i := 0; i < len(free); i += os.Getpagesize() {
		free[i] = 0
	}
	for _, part := range p.parts() {
		*part.bytes, free = free[:part.size:part.size], free[part.padded():]
	}
	return p, nil
}

// A part is one of the slices that share the player's buffer.
type part struct {
	bytes *[]byte
	size  int
}

func (p part) padded() int { return (p.size + 63) &^ 63 }

func (p *Player) parts() []part {
	k, s := p.kernels, p.shape
	expanded := max(s.NQ*s.DHead, s.NCtx*s.DHead, s.BSeq*s.DModel, s.DModel*s.DFF)
	parts := []part{
		{&p.narrow, max(k.LeftSize(s.NQ, s.DHead), k.LeftSize(s.BSeq, s.DModel))},
		{&p.wide, max(k.LeftSize(s.NQ, s.NCtx), k.LeftSize(s.BSeq, s.DFF))},
		{&p.right, max(
			int8x.RightSize(s.DHead, s.NCtx), int8x.RightSize(s.NCtx, s.DHead),
			int8x.RightSize(s.DModel, s.DFF), int8x.RightSize(s.DFF, s.DModel))},
		{&p.streams.slots, mantissaHashes(expanded) * nibblesPerHash},
		{&p.streams.scales, scaleHashes(expanded) * len(btx.Hash{})},
		{&p.tree.pending, p.tree.batchSize()},
	}
	for i := range p.team.workers {
		w := &p.team.workers[i]
		parts = append(parts, part{&w.memory, scratchSize}, part{&w.batch, p.tree.batchSize()})
	}
	return parts
}

func (p *Player) size() (total memory.Size) {
	for _, part := range p.parts() {
		total += memory.Size(part.padded())
	}
	return total
}

// Shape returns the shape that the player was made for.
func (p *Player) Shape() reference.Shape { return p.shape }

// Close frees the player's memory.
func (p *Player) Close() error { return p.buffer.Free() }

// Digest plays the episode of a nonce, and fails only when ctx ends. If that
// takes long, report hears the multiply-adds done and due ten times a second,
// and once more at the end. Calls to it never overlap.
func (p *Player) Digest(ctx context.Context, candidate btx.Candidate, nonce uint64, report func(done, total uint64)) (pow.Number, error) {
	meter := newMeter(ctx, uint64(p.shape.MultiplyAdds()), report)
	digest, err := reference.Puzzle{Candidate: candidate, Shape: p.shape}.Play(nonce, func(round reference.Round) (btx.Hash, error) {
		return p.root(meter, round)
	})
	if err == nil {
		meter.finish()
	}
	return digest, err
}

// root mirrors the reference's Round.Root. Once the meter stops, every phase
// returns at once and leaves its output unfinished.
func (p *Player) root(m *meter, round reference.Round) (btx.Hash, error) {
	p.team.meter = m
	p.tree.reset()
	p.tree.add(&p.team, p.attend(round.Attention()))
	x := p.expandLeft(round.Input(), p.shape.BSeq, p.shape.DModel)
	for l := 0; l < p.shape.Layers && m.proceed(0); l++ {
		p.feedForward(x, round.Layer(l))
		p.tree.add(&p.team, x)
	}
	if err := m.err(); err != nil {
		return btx.Hash{}, err
	}
	return p.tree.root(&p.team.workers[0]), nil
}

// attend returns Z, which takes the place of Q.
func (p *Player) attend(seeds reference.AttentionSeeds) *int8x.Left {
	shape := p.shape
	q := p.expandLeft(seeds.Q, shape.NQ, shape.DHead)
	s := p.kernels.NewLeft(p.wide, shape.NQ, shape.NCtx)
	p.multiply(&int8x.Product{Left: q, Right: p.expandTransposed(seeds.K, shape.NCtx, shape.DHead), Out: s, Key: reference.NewExtractKey(seeds.S)})
	p.multiply(&int8x.Product{Left: s, Right: p.expandRight(seeds.V, shape.NCtx, shape.DHead), Out: q, Key: reference.NewExtractKey(seeds.Z)})
	return q
}

// feedForward replaces x with the layer's output.
func (p *Player) feedForward(x *int8x.Left, seeds reference.LayerSeeds) {
	shape := p.shape
	m := p.kernels.NewLeft(p.wide, shape.BSeq, shape.DFF)
	p.multiply(&int8x.Product{Left: x, Right: p.expandRight(seeds.U, shape.DModel, shape.DFF), Out: m, Key: reference.NewExtractKey(seeds.M)})
	p.multiply(&int8x.Product{Left: m, Right: p.expandRight(seeds.D, shape.DFF, shape.DModel), Out: x, Key: reference.NewExtractKey(seeds.X), Residual: true})
}
