package episode

import (
	"math"
	"slices"

	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/episode"
	"btxminer/kernels/cpu/int8x"
)

const (
	nibblesPerHash = 64
	chunkHashes    = 1024    // in one task of drawing
	packWidth      = 1024    // the most columns in one task of packing
	packCells      = 1 << 18 // in one task of packing
)

// mantissaHashes is almost always enough hashes for a number of cells: each
// gives 44 ± 3.7 mantissas, and the margin is four deviations.
func mantissaHashes(cells int) int { return cells/44 + int(math.Sqrt(float64(cells/44))/3) + 2 }

func scaleHashes(cells int) int { return pieces(cells/reference.TileSize, 4*len(btx.Hash{})) }

// streams holds the two streams of one matrix. Where a mantissa belongs depends
// on every rejection before it, so chunks are first drawn and counted, each in
// a slot of its own, and then found again by their running totals.
type streams struct {
	slots  []byte
	scales []byte
	chunks [][]byte // accepted nibbles
	starts []int    // the number of the first cell in each chunk
}

// draw fills the streams for a number of cells. It hashes planned blocks of
// mantissas in parallel, and any more that prove needed on its own.
func (p *Player) draw(seed btx.Hash, cells, planned int) {
	s, key := &p.streams, seed.Reversed()
	mantissaPrefix := slices.Concat(key[:], []byte{reference.MantissaStream})
	scalePrefix := slices.Concat(key[:], []byte{reference.ScaleStream})
	sift := func(w *member, slot []byte, first int) []byte {
		hashes := w.scratch().hashes[:len(slot)/nibblesPerHash]
		p.kernels.Hash.Counter(hashes, mantissaPrefix, uint64(first))
		return p.kernels.Sift(slot, hashes)
	}
	count, scales := pieces(planned, chunkHashes), memory.View[[32]byte](s.scales)[:scaleHashes(cells)]
	s.chunks = slices.Grow(s.chunks[:0], count)[:count]
	share := pieces(pieces(len(scales), count), 32) * 32 // whole vectors of scale hashes go with the first chunks
	p.team.run(count, func(w *member, i int) {
		first := i * chunkHashes
		s.chunks[i] = sift(w, s.slots[first*nibblesPerHash:min(first+chunkHashes, planned)*nibblesPerHash], first)
		if first = i * share; first < len(scales) {
			p.kernels.Hash.Counter(scales[first:min(first+share, len(scales))], scalePrefix, uint64(first))
		}
	})
	s.starts = s.starts[:0]
	for i, drawn := 0, 0; drawn < cells && p.team.meter.proceed(0); i++ {
		if i >= count {
			s.chunks = append(s.chunks, sift(&p.team.workers[0], make([]byte, chunkHashes*nibblesPerHash), planned+(i-count)*chunkHashes))
		}
		s.starts = append(s.starts, drawn)
		drawn += len(s.chunks[i])
	}
}

// read fills one row of some adjacent squares, from a cell on.
func (s *streams) read(squares []int8x.Square, row, cell int) {
	next, _ := slices.BinarySearch(s.starts, cell+1)
	rest, tile := s.chunks[next-1][cell-s.starts[next-1]:], uint(cell/reference.TileSize)
	for i := range squares {
		squares[i].Scales[row] = s.scales[tile/4] >> (tile % 4 * 2) & 3
		tile++
		nibbles := &squares[i].Nibbles[row]
		if len(rest) >= len(nibbles) {
			whole := [int8x.Side]byte(rest) // by way of a local, the copy needs no call
			*nibbles, rest = whole, rest[len(nibbles):]
			continue
		}
		for filled := copy(nibbles[:], rest); filled < len(nibbles); next++ {
			more := copy(nibbles[filled:], s.chunks[next])
			filled, rest = filled+more, s.chunks[next][more:]
		}
	}
}

// expand hands every square of a seed's matrix to set, from any thread.
func (p *Player) expand(seed btx.Hash, rows, cols int, set func(row, col int, square *int8x.Square)) {
	p.draw(seed, rows*cols, mantissaHashes(rows*cols))
	height, across := packCells/min(cols, packWidth)/int8x.Side*int8x.Side, pieces(cols, packWidth)
	p.team.run(pieces(rows, height)*across, func(w *member, i int) {
		top, col := i/across*height, i%across*packWidth
		squares := w.scratch().squares[:min(packWidth, cols-col)/int8x.Side]
		for row := top; row < min(top+height, rows); row += int8x.Side {
			for r := range int8x.Side {
				p.streams.read(squares, r, (row+r)*cols+col)
			}
			for j := range squares {
				set(row, col+j*int8x.Side, &squares[j])
			}
		}
	})
}

func (p *Player) expandLeft(seed btx.Hash, rows, cols int) *int8x.Left {
	m := p.kernels.NewLeft(p.narrow, rows, cols)
	p.expand(seed, rows, cols, m.Set)
	return m
}

func (p *Player) expandRight(seed btx.Hash, rows, cols int) *int8x.Right {
	m := p.kernels.NewRight(p.right, rows, cols)
	p.expand(seed, rows, cols, m.Set)
	return m
}

// expandTransposed returns the transpose of a seed's matrix of rows by cols.
func (p *Player) expandTransposed(seed btx.Hash, rows, cols int) *int8x.Right {
	m := p.kernels.NewRight(p.right, cols, rows)
	p.expand(seed, rows, cols, m.SetTransposed)
	return m
}
