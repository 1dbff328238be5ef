package episode

import (
	"encoding/binary"
	"math"
	"slices"

	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
)

// A product is a band of out = extract(seed, a·b + residual).
type product struct {
	band
	role           role
	side           int // 0 or 1: its place in its step, and so which scales and stream are its own
	seed           btx.Hash
	out, a, b      *gpu.Buffer
	residual       *gpu.Buffer // or nil
	depth, cols    int
	input, weights operand // that are to be expanded into a and b, if any
	completes      bool    // a matrix that goes into the tree
}

// A band is some rows of a product. It starts at row in the matrix, at
// aRow in a's buffer, and at outRow in those of the output and the residual.
type band struct{ rows, row, aRow, outRow int }

func (e *engine) gemmFor(r role) gemm {
	if r == deep {
		return gemm{rows: 16, cols: tileSize, kernel: e.kernels.deep} // it takes no residual
	}
	return *e.choice.of(r)
}

// multiply returns the tasks that compute a product and do some side tasks.
func (e *engine) multiply(p product, sideWork []task) []task {
	if p.role == noRole {
		return sideWork
	}
	g, units := e.gemmFor(p.role), max(1, e.session.Facts.Units)
	blocks := ceilDiv(p.rows, g.rows) * ceilDiv(p.cols, g.cols)
	tasks := []task{e.blocksTask(p, g, 1, 0, blocks)}
	if left := blocks % units; g.tail != nil && left > 0 && left < blocks {
		// A last wave of few blocks takes as long as a full one, unless they are cut up.
		if parts := g.rows / g.tail.rows; ceilDiv(left*parts, units) < parts {
			tasks = []task{e.blocksTask(p, g, 1, 0, blocks-left), e.blocksTask(p, *g.tail, parts, blocks-left, blocks)}
		}
	}
	if !g.crew {
		return append(tasks, sideWork...)
	}
	tasks[0] = withCrew(tasks[0], sideWork)
	return tasks
}

// blocksTask computes blocks first to end - 1, each in so many of the gemm's own.
func (e *engine) blocksTask(p product, g gemm, parts, first, end int) task {
	key, rows := episode.NewExtractKey(p.seed), parts*g.rows
	residual, hasResidual := p.a, 0 // a kernel takes a buffer even if it reads none
	if p.residual != nil {
		residual, hasResidual = p.residual, 1
	}
	work := func(blocks int) int {
		return p.rows * p.cols * p.depth / workUnit * blocks / (ceilDiv(p.rows, rows) * ceilDiv(p.cols, g.cols))
	}
	sizes := scalarsOf(p.rows, p.cols/tileSize, p.depth/tileSize, p.row, p.aRow, p.outRow, hasResidual, e.stripe(p, rows), parts)
	return task{
		kernel: g.kernel, stage: stageOf(p.role),
		first: parts * first, groups: parts * (end - first), threads: g.threads, shared: g.shared,
		weight: p.depth, work: work(end) - work(first),
		scalars: append(sizes, wordsOf(binary.LittleEndian, key[:])...),
		buffers: []*gpu.Buffer{p.out, p.a, p.b, residual, &e.memory.scales[p.side]},
	}
}

// stripe is how many blocks of so many rows the groups go down before they move
// across. A wave reads the least from memory if it covers a square. But b is read
// once for each stripe, so a stripe is taller still if the cache can keep its part of a.
func (e *engine) stripe(p product, rows int) int {
	const unitCells = 256 * 128 // of the output, in hand on a unit
	facts := e.session.Facts
	ideal := max(math.Sqrt(float64(max(1, facts.Units)*unitCells)), float64(facts.CacheBytes/3/p.depth))
	stripes := max(1, int(math.Round(float64(p.rows)/ideal)))
	return ceilDiv(ceilDiv(p.rows, rows), stripes)
}

// withCrew hands the side tasks to a product's crew.
func withCrew(t task, sideWork []task) task {
	for _, side := range sideWork {
		t.scalars = slices.Concat(t.scalars, scalarsOf(side.groups, ceilDiv(side.groups, t.groups)), side.scalars)
		t.buffers = append(t.buffers, side.buffers...)
	}
	t.stays = true
	return t
}

// hashScales hashes the scales of a product's tiles.
func (e *engine) hashScales(p product) task {
	// Four tiles share a thread's setup, and still fit in the time of a crew's block.
	key, width := episode.NewExtractKey(p.seed), p.cols/tileSize
	run := max(1, 4/max(1, ceilDiv(width, lowBytes)))
	prefix := slices.Concat([]byte(episode.ScaleTag), key[:], []byte{0})
	return task{
		kernel: e.kernels.scales, stage: hashingScales,
		groups: ceilDiv(p.rows*ceilDiv(min(width, lowBytes), run), chunkThreads), threads: chunkThreads, weight: width,
		scalars: slices.Concat(scalarsOf(p.rows, width, p.row, run), roundsOf(prefix[:4*14]), wordsOf(binary.BigEndian, prefix)),
		buffers: []*gpu.Buffer{&e.memory.scales[p.side]},
	}
}
