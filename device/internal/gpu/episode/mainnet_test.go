package episode

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"slices"
	"testing"

	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/testenv"
)

// A sampler has a mainnet episode's memory, and runs single groups of its tasks.
// An index that overflows only at that size shows in the last.
type sampler struct {
	*testing.T
	*engine
	products []product // of a round
	random   *rand.Rand
}

// newSampler plans for an RTX 5090, whose last waves need cutting up.
func newSampler(t *testing.T, card *ptx.Card, options gpu.Options) sampler {
	skipIfShort(t)
	card.CacheBytes = 96 << 20
	e := loadEpisode(t, alteredCard{Device: card, units: 170}, options, episode.Mainnet())
	return sampler{t, e, slices.Collect(e.products(episode.Round{1})), rand.New(rand.NewPCG(uint64(card.Facts().Capability), 11))}
}

func (s sampler) run(tasks ...task) {
	for _, t := range tasks {
		for _, group := range slices.Compact([]int{0, s.random.IntN(t.groups), t.groups - 1}) {
			must(s.T, t.start(s.session, t.first+group, 1))
		}
	}
}

func (s sampler) write(b *gpu.Buffer, data []byte) {
	must(s.T, s.session.Queue.Write(b.Buffer, 0, data))
}

// forget returns buffers to the junk that the interpreter starts them with.
func (s sampler) forget(buffers ...*gpu.Buffer) {
	for _, b := range buffers {
		size := b.Size()
		must(s.T, s.session.Free(b))
		must(s.T, s.session.Reserve(b, size))
	}
}

// check compares each piece of a buffer that has been written, unless want gives
// nil for it. It returns where the last one ends.
func (s sampler) check(what string, b *gpu.Buffer, piece int, want func(offset int) []byte) (end int) {
	s.Helper()
	const window, page = 1 << 20, 1 << 10
	junk, compared := bytes.Repeat([]byte{0xa5}, page), 0
	host := new(gpu.Readback)
	for start := 0; start < b.Size(); start += window {
		must(s.T, s.session.Read(host, b, start, min(window, b.Size()-start)))
		data, err := host.Wait()
		must(s.T, err)
		for at := 0; at < len(data); at += piece {
			if at%page == 0 && bytes.HasPrefix(data[at:], junk) {
				at += page - piece
			} else if got := data[at:][:piece]; !bytes.Equal(got, junk[:piece]) {
				end = start + at + piece
				if want := want(start + at); want != nil {
					if compared++; !bytes.Equal(got, want) {
						s.Fatalf("%s: %x at offset %d, want %x", what, got, start+at, want)
					}
				}
			}
		}
	}
	if compared == 0 {
		s.Fatalf("%s: nothing was written", what)
	}
	return end
}

// checkToEnd is check for a task whose last group writes up to an offset.
func (s sampler) checkToEnd(what string, b *gpu.Buffer, piece, end int, want func(offset int) []byte) {
	s.Helper()
	if got := s.check(what, b, piece, want); got != end {
		s.Errorf("%s: written up to %d, want %d", what, got, end)
	}
}

func piecesOf(data []byte, piece int) func(int) []byte {
	return func(offset int) []byte { return data[offset:][:piece] }
}

// placeOf returns the row and the tile that lie nth in a matrix so many cells wide.
func placeOf(n, cols int) (row, tile int) {
	width := cols / tileSize
	return n/panelRows/width*panelRows + n%panelRows, n / panelRows % width
}

// offsetOf is the inverse, in bytes.
func offsetOf(row, tile, cols int) int {
	return ((row/panelRows*cols/tileSize+tile)*panelRows + row%panelRows) * tileSize
}

func bytesOf(cells []int8) []byte {
	return episode.Matrix{Rows: 1, Cols: len(cells), Cells: cells}.Bytes()
}

// noise is a matrix of any size: cells that repeat after a prime number of tiles.
type noise []byte

func (s sampler) fill(b *gpu.Buffer, cell func() byte) noise {
	n := make(noise, 4099*tileSize)
	for i := range n {
		n[i] = cell()
	}
	run := slices.Repeat(n, 8)
	for at := 0; at < b.Size(); at += len(run) {
		must(s.T, s.session.Queue.Write(b.Buffer, at, run[:min(len(run), b.Size()-at)]))
	}
	return n
}

func (s sampler) anyCell() byte { return byte(s.random.IntN(97) - 48) }

func (n noise) tile(row, tile, cols int) []byte {
	return n[offsetOf(row, tile, cols)%len(n):][:tileSize]
}

func (s sampler) product(w window) {
	p := w.now
	sideWork, _ := s.prepare(w)
	a, b := s.fill(p.a, s.anyCell), s.fill(p.b, s.anyCell)
	scales, residual := s.fill(&s.memory.scales[p.side], func() byte { return s.anyCell() & 3 }), make(noise, tileSize)
	if p.residual != nil {
		residual = s.fill(p.residual, s.anyCell)
	}
	s.forget(p.out)
	s.run(slices.DeleteFunc(s.multiply(p, sideWork), func(t task) bool { return t.work == 0 })...)
	key, end := episode.NewExtractKey(p.seed), p.rows*p.cols
	s.checkToEnd("the product", p.out, tileSize, end, func(offset int) []byte {
		if (end-tileSize-offset)%11 != 0 {
			return nil // the reference is slow
		}
		row, tile := placeOf(offset/tileSize, p.cols)
		var sums [tileSize]int32
		for c := range sums {
			sums[c] = int32(int8(residual.tile(row, tile, p.cols)[c]))
			for slab := range p.depth / tileSize {
				y := b.tile(tile*tileSize+c, slab, p.depth)
				for k, x := range a.tile(row, slab, p.depth) {
					sums[c] += int32(int8(x)) * int32(int8(y[k]))
				}
			}
		}
		cells := make([]int8, tileSize)
		episode.ExtractTile(cells, sums[:], scales[offset/tileSize%len(scales)], key.Keystream(row, tile))
		return bytesOf(cells)
	})
}

func scalesOf(p product) func(int) []byte {
	key := episode.NewExtractKey(p.seed)
	return func(n int) []byte { return []byte{key.Scale(placeOf(n, p.cols))} }
}

// A stream is an operand's chunks, as the kernels should pack them.
type stream struct {
	operand
	chunks int
}

func streamOf(o operand) stream { return stream{o, chunksFor(o.rows * o.cols)} }

func (s stream) block(kind byte, counter int) btx.Hash {
	key := s.seed.Reversed()
	return btx.Sum(key[:], binary.LittleEndian.AppendUint64([]byte{kind}, uint64(counter)))
}

func (s stream) slot(chunk int) (slot []byte, count uint32) {
	const margin = 32 // nibbles
	slot = make([]byte, slotBytes)
	for thread := range chunkThreads {
		for _, b := range s.block(episode.MantissaStream, chunk*chunkThreads+thread) {
			for _, nibble := range [2]byte{b & 15, b >> 4} {
				if _, accepted := episode.Mantissa(nibble); accepted {
					slot[(margin+count)/2] |= nibble << (count % 2 * 4)
					count++
				}
			}
		}
	}
	return slot, count
}

// word returns a word of the slots, or of the scale stream after them.
func (s stream) word() func(offset int) []byte {
	var slot []byte
	held := -1
	return func(offset int) []byte {
		if beyond := offset - s.chunks*slotBytes; beyond >= 0 {
			block := s.block(episode.ScaleStream, beyond/32)
			return block[beyond%32:][:4]
		}
		if chunk := offset / slotBytes; chunk != held {
			slot, _ = s.slot(chunk)
			held = chunk
		}
		return slot[offset%slotBytes:][:4]
	}
}

func (s stream) count(offset int) []byte {
	_, count := s.slot(offset / 4)
	return binary.LittleEndian.AppendUint32(nil, count)
}

// whole returns all the buffers of an expansion.
func (s stream) whole() (slots, counts, starts []byte) {
	var start uint32
	slots = make([]byte, 0, slotsBytes(s.rows*s.cols))
	for chunk := range s.chunks {
		slot, count := s.slot(chunk)
		slots, counts, starts = append(slots, slot...), binary.LittleEndian.AppendUint32(counts, count), binary.LittleEndian.AppendUint32(starts, start)
		start += count
	}
	for counter := 0; len(slots) < cap(slots); counter++ {
		block := s.block(episode.ScaleStream, counter)
		slots = append(slots, block[:]...)
	}
	return slots, counts, append(starts, 0xff, 0xff, 0xff, 0xff)
}

func (s sampler) expansion(o operand) {
	m, stream := &s.memory.streams[0], streamOf(o)
	tasks := s.expand(o, m)
	slots, counts, starts := stream.whole()
	s.forget(&m.slots, &m.counts, &m.starts, o.out)
	s.run(tasks.hash)
	must(s.T, tasks.hash.start(s.session, stream.chunks-1, 1)) // the last of the mantissas
	s.checkToEnd("the slots", &m.slots, 4, len(slots), piecesOf(slots, 4))
	s.checkToEnd("the counts", &m.counts, 4, len(counts), piecesOf(counts, 4))

	s.write(&m.counts, counts)
	s.run(tasks.scan)
	s.checkToEnd("the starts", &m.starts, 4, len(starts), piecesOf(starts, 4))

	s.write(&m.slots, slots)
	s.write(&m.starts, starts)
	s.run(tasks.scatter)
	s.checkToEnd("the operand", o.out, tileSize, o.rows*o.cols, tilesOf(o))
}

func tilesOf(o operand) func(offset int) []byte {
	want := episode.Expand(o.seed, o.rows, o.cols)
	return func(offset int) []byte {
		if !o.transposed {
			row, tile := placeOf(offset/tileSize, o.cols)
			return bytesOf(want.Row(row)[tile*tileSize:][:tileSize])
		}
		column, slab := placeOf(offset/tileSize, o.rows)
		cells := make([]byte, tileSize)
		for k := range cells {
			cells[k] = byte(want.Row(slab*tileSize + k)[column])
		}
		return cells
	}
}

// nodeOf stores a hash as the kernels do, and is its own inverse.
func nodeOf(hash []byte) []byte {
	node, _ := binary.Append(nil, binary.LittleEndian, wordsOf(binary.BigEndian, hash))
	return node
}

func (s sampler) leaves(p product) {
	first, leaf, nodes := s.tree.leaves, s.plan.shape.Leaf, &s.memory.nodes[0]
	matrix, width := s.fill(p.out, s.anyCell), p.cols/tileSize
	s.forget(nodes)
	s.run(s.growTree(p.out, p.rows, p.cols)[0]) // mainnet's matrices are whole leaves, and carry nothing
	s.checkToEnd("the leaves", nodes, 32, 32*s.tree.leaves, func(offset int) []byte {
		var piece []byte
		for n := (offset/32 - first) * leaf / tileSize; len(piece) < leaf; n++ {
			piece = append(piece, matrix.tile(n/width, n%width, p.cols)...)
		}
		hash := episode.LeafHash(piece)
		return nodeOf(hash[:])
	})
}

func (s sampler) parents(children int) {
	level, above, pad := &s.memory.nodes[0], &s.memory.nodes[1], btx.Hash{7}
	below := s.fill(level, s.anyCell)
	child := func(n int) btx.Hash {
		if n >= children {
			return pad
		}
		return btx.Hash(nodeOf(below[32*n%len(below):][:32]))
	}
	s.forget(above)
	s.run(s.parentsTask(above, level, children, pad))
	s.checkToEnd("the parents", above, 32, 32*ceilDiv(children, 2), func(offset int) []byte {
		hash := episode.ParentHash(child(offset/16), child(offset/16+1))
		return nodeOf(hash[:])
	})
}

func (s sampler) productWithSideWork(w window) {
	scales, next, later := &s.memory.scales[w.next.side], &s.memory.streams[w.next.side], &s.memory.streams[w.later.side]
	slots, _, starts := streamOf(w.next.weights).whole()
	s.write(&next.slots, slots)
	s.write(&next.starts, starts)
	s.forget(scales, w.next.b, &later.slots, &later.counts)
	s.product(w)
	s.check("the crew's scales", scales, 1, scalesOf(w.next))
	s.check("the crew's weights", w.next.b, tileSize, tilesOf(w.next.weights))
	s.check("the crew's slots", &later.slots, 4, streamOf(w.later.weights).word())
	s.check("the crew's counts", &later.counts, 4, streamOf(w.later.weights).count)
}

func TestMainnetBlocksOfEveryProduct(t *testing.T) {
	testenv.Slow(t)
	onInterpreter(t, func(t *testing.T, card *ptx.Card, options gpu.Options) {
		if card.Facts().Capability != 75 {
			testenv.Large(t) // CI plays the whole timing case with the others
		}
		s := newSampler(t, card, options)
		for i, p := range s.products[:4] {
			if p.role == deep {
				continue
			}
			if w := (window{p, s.products[i+1], s.products[i+2]}); s.gemmFor(p.role).crew {
				s.productWithSideWork(w)
			} else {
				s.product(w)
			}
		}
		if cut := slices.Contains(card.Kernels(), "episode_mma_tail"); cut != (options.Kernel != "dp4a") {
			t.Errorf("ran %v", card.Kernels())
		}
	})
}

func TestMainnetBlocksOfEveryOtherKernel(t *testing.T) {
	testenv.Slow(t)
	s := newSampler(t, ptx.NewCard(61), gpu.Options{})
	for _, p := range s.products[:4] { // the attention's two, and a layer's
		for _, o := range []operand{p.input, p.weights} {
			if o.out != nil {
				s.expansion(o)
			}
		}
		scales := &s.memory.scales[p.side]
		s.forget(scales)
		s.run(s.hashScales(p))
		s.checkToEnd("the scales", scales, 1, p.rows*p.cols/tileSize, scalesOf(p))
	}
	z, last := s.products[1], s.products[len(s.products)-1]
	s.product(window{now: z})

	s.leaves(z)
	for range s.plan.shape.Layers - 1 {
		s.growTree(last.out, last.rows, last.cols)
	}
	s.leaves(last)
	for nodes := s.tree.leaves; nodes > 1; nodes = ceilDiv(nodes, 2) {
		s.parents(nodes)
	}
}
