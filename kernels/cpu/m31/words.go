package m31

import (
	"context"
	"encoding/binary"

	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/m31"
)

// stepsKept is how many steps of a transcript are written out together. Its
// words have the step innermost, so one step alone would touch every cache line.
const stepsKept = 8

// Words computes an attempt's words, of which the puzzle has WordBytes.
//
// Neither A' nor C' is formed. Compression is linear, so V and the noise go
// into each block row A_i of A at once:
//
//	U_i = [ Vᵀ | Vᵀ·EL_i ] · [ A_i ; ER ]
//
// and step l adds to word (i, j) the sum of U_i[y][k]·B'[k][j·b+y] over y, and
// over the k of block l. That step alone needs those rows of B', so they are
// drawn, noised and used while they are in the cache.
func (w *Worker) Words(ctx context.Context, job *Job, nonce uint64, words []byte) error {
	w.workspace.fit(job.puzzle)
	header := job.puzzle.At(nonce)
	a := attempt{job, &w.workspace}
	a.drawNoise(ctx, header.Sigma())
	a.weigh(ctx, header.SeedA)
	a.step(ctx, header.SeedB, words[:job.puzzle.WordBytes()])
	return ctx.Err()
}

// sizes are what the layout of a workspace depends on.
type sizes struct {
	n, b, r int
	kept    int // sets of sums
}

// A workspace holds the matrices of one attempt at a time.
type workspace struct {
	sizes
	zero      view // any number of rows
	v, el, fl view // without gaps between their rows
	fr        view // columns by place
	weights   view // [ Vᵀ | Vᵀ·EL_i ]
	stack     view // [ A_i ; ER ]
	u         view
	panel     view // a block row of B', columns by place
	sums      view // a row for each step kept, with the words (i, j)
}

func (w *workspace) fit(p reference.Puzzle) {
	n, b, r, kept := p.N(), p.B, p.R, 1
	if p.Rule == reference.Transcript {
		kept = min(stepsKept, n/b)
	}
	if want := (sizes{n, b, r, kept}); w.sizes != want {
		*w = workspace{
			sizes: want, zero: view{make([]uint32, n), 0},
			v: view{make([]uint32, b*b), b}, el: view{make([]uint32, n*r), r}, fl: view{make([]uint32, n*r), r},
			fr: newView(r, n), weights: newView(b, b+r), stack: newView(b+r, n),
			u: newView(n, n), panel: newView(b, n), sums: newView(kept, (n/b)*(n/b)),
		}
	}
}

// An attempt is a job at work in a workspace. Once its context has ended, its
// methods return soon and leave their results unfinished.
type attempt struct {
	*Job
	*workspace
}

func (a attempt) drawNoise(ctx context.Context, sigma btx.Hash) {
	a.drawFlat(ctx, a.v.cells, reference.Key(reference.TagV, sigma))
	a.drawFlat(ctx, a.el.cells, reference.Key(reference.TagEL, sigma))
	a.drawFlat(ctx, a.fl.cells, reference.Key(reference.TagFL, sigma))
	er, fr := newOracle(a.hash, reference.Key(reference.TagER, sigma)), newOracle(a.hash, reference.Key(reference.TagFR, sigma))
	er.drawRows(ctx, a.stack.from(a.b, 0), 0, a.r, a.order.natural)
	fr.drawRows(ctx, a.fr, 0, a.r, a.order.byPlace)
	for y := 0; y < a.b && ctx.Err() == nil; y++ {
		for x := range a.b {
			a.weights.cells[y*a.weights.stride+x] = a.v.cells[x*a.b+y]
		}
	}
}

// drawFlat draws a matrix in runs of n elements, since its rows may be too short to fill the lanes.
func (a attempt) drawFlat(ctx context.Context, cells []uint32, key [32]byte) {
	o := newOracle(a.hash, key)
	for i := 0; i < len(cells) && ctx.Err() == nil; i += a.n {
		o.draw(cells[i:], a.order.natural[:min(a.n, len(cells)-i)], i)
	}
}

// weigh computes U.
func (a attempt) weigh(ctx context.Context, seed btx.Hash) {
	source := newOracle(a.hash, seed.Reversed())
	noise := product{dst: a.weights.from(0, a.b), addend: a.zero, left: a.weights, rows: a.b, cols: a.r, depth: a.b, segments: 1}
	weighed := product{addend: a.zero, left: a.weights, right: a.stack, rows: a.b, cols: a.n, depth: a.b + a.r, segments: 1}
	for first := 0; first < a.n && ctx.Err() == nil; first += a.b {
		if a.fixed != nil {
			copy(a.stack.cells, a.fixed.a.from(first, 0).cells[:a.b*a.stack.stride])
			weighed.next = &a.fixed.a.from((first+a.b)%a.n, 0).cells[0]
		} else {
			source.drawRows(ctx, a.stack, first, a.b, a.order.natural)
		}
		noise.right, weighed.dst = a.el.from(first, 0), a.u.from(first, 0)
		noise.run(ctx, a.level)
		weighed.run(ctx, a.level)
	}
}

// step runs through the block rows of B, and writes the words.
func (a attempt) step(ctx context.Context, seed btx.Hash, words []byte) {
	source, blocks := newOracle(a.hash, seed.Reversed()), a.n/a.b
	noisy := product{dst: a.panel, addend: a.panel, right: a.fr, rows: a.b, cols: a.n, depth: a.r, segments: 1}
	sums := product{
		dst: a.zero, right: a.panel, rows: blocks, cols: blocks, depth: a.b,
		segments: a.b, leftJump: a.u.stride, rightJump: blocks, // a segment for each y
	}
	for l := 0; l < blocks && ctx.Err() == nil; l++ {
		if a.fixed != nil {
			noisy.addend, sums.next = a.fixed.b.from(l*a.b, 0), &a.fixed.b.from((l+1)*a.b%a.n, 0).cells[0]
		} else {
			source.drawRows(ctx, a.panel, l*a.b, a.b, a.order.byPlace)
		}
		noisy.left = a.fl.from(l*a.b, 0)
		noisy.run(ctx, a.level)

		slot := l % a.kept
		sums.addend, sums.dst = sums.dst, view{a.sums.from(slot, 0).cells, blocks}
		sums.left = view{a.u.cells[l*a.b:], a.b * a.u.stride}
		sums.run(ctx, a.level)
		if a.puzzle.Rule == reference.Transcript && (slot == a.kept-1 || l == blocks-1) {
			a.write(ctx, words[4*(l-slot):], 4*blocks, slot+1)
		}
	}
	if a.puzzle.Rule == reference.Product {
		a.write(ctx, words, 4, 1)
	}
}

// write puts the steps of each word (i, j) side by side, stride bytes after the last word's.
func (a attempt) write(ctx context.Context, words []byte, stride, steps int) {
	blocks := a.n / a.b
	for i := 0; i < blocks && ctx.Err() == nil; i++ {
		if steps == stepsKept {
			interleave(words[i*blocks*stride:], stride, a.sums.from(0, i*blocks), blocks)
			continue
		}
		for step := range steps {
			out := words[i*blocks*stride+4*step:]
			for j, sum := range a.sums.from(step, i*blocks).cells[:blocks] {
				binary.LittleEndian.PutUint32(out[j*stride:j*stride+4], sum)
			}
		}
	}
}

// interleave is write's inner loops for stepsKept steps, unrolled.
func interleave(words []byte, stride int, sums view, count int) {
	row := func(step int) []uint32 { return sums.cells[step*sums.stride:][:count] }
	s0, s1, s2, s3, s4, s5, s6, s7 := row(0), row(1), row(2), row(3), row(4), row(5), row(6), row(7)
	for j := range s0 {
		out := (*[4 * stepsKept]byte)(words[j*stride:])
		binary.LittleEndian.PutUint64(out[0:], uint64(s0[j])|uint64(s1[j])<<32)
		binary.LittleEndian.PutUint64(out[8:], uint64(s2[j])|uint64(s3[j])<<32)
		binary.LittleEndian.PutUint64(out[16:], uint64(s4[j])|uint64(s5[j])<<32)
		binary.LittleEndian.PutUint64(out[24:], uint64(s6[j])|uint64(s7[j])<<32)
	}
}
