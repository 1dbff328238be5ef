package episode

import (
	"math/bits"
	"slices"
	"unsafe"

	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/episode"
	"btxminer/kernels/cpu/int8x"
	"btxminer/kernels/cpu/sha256x"
)

const (
	leafTag   = 0
	parentTag = 1
	batchGoal = 256 << 10 // bytes of leaves in one task
)

// A tree commits to a round's matrices as they appear. It cuts their stream
// into batches of 2^height leaves, and keeps only the root of each.
type tree struct {
	hash         sha256x.Kernel
	leaf, height int
	pads         []btx.Hash // the root of a subtree of padding, by height

	roots   [][32]byte
	pending []byte // the start of the next batch
	waiting int    // bytes in pending
}

func newTree(hash sha256x.Kernel, leaf int) tree {
	height := bits.Len(uint(min(max(batchGoal/leaf, 1), chunkHashes))) - 1
	return tree{hash: hash, leaf: leaf, height: height, pads: []btx.Hash{reference.PadHash()}}
}

func (t *tree) batchSize() int { return t.leaf << t.height }

func (t *tree) reset() { t.roots, t.waiting = t.roots[:0], 0 }

// add appends a matrix to the stream.
func (t *tree) add(threads *team, m *int8x.Left) {
	size, first := m.Rows*m.Cols, len(t.roots)
	batches := (t.waiting + size) / t.batchSize()
	t.roots = slices.Grow(t.roots, batches)[:first+batches]
	threads.run(batches, func(w *member, i int) {
		if i == 0 {
			m.ReadAt(w.batch[copy(w.batch, t.pending[:t.waiting]):], 0)
		} else {
			m.ReadAt(w.batch, i*t.batchSize()-t.waiting)
		}
		t.roots[first+i] = t.fold(t.leaves(w, w.batch), 0, t.height)
	})
	read := 0
	if batches > 0 {
		read, t.waiting = batches*t.batchSize()-t.waiting, 0
	}
	m.ReadAt(t.pending[t.waiting:][:size-read], read)
	t.waiting += size - read
}

// root ends the stream.
func (t *tree) root(w *member) btx.Hash {
	if t.waiting > 0 {
		last := t.pending[:pieces(t.waiting, t.leaf)*t.leaf]
		clear(last[t.waiting:])
		if len(t.roots) == 0 {
			return t.fold(t.leaves(w, last), 0, 0)
		}
		t.roots = append(t.roots, t.fold(t.leaves(w, last), 0, t.height))
	}
	return t.fold(t.roots, t.height, 0)
}

func (t *tree) leaves(w *member, stream []byte) [][32]byte {
	nodes := w.scratch().hashes[:len(stream)/t.leaf]
	t.hash.DoubleSum(nodes, leafTag, stream)
	return nodes
}

// fold overwrites the nodes of one height with their parents until one is left,
// and is at least as high as goal.
func (t *tree) fold(nodes [][32]byte, height, goal int) btx.Hash {
	for ; len(nodes) > 1 || height < goal; height++ {
		if len(nodes)%2 == 1 {
			nodes = append(nodes, t.pad(height))
		}
		children := unsafe.Slice(&nodes[0][0], len(nodes)*len(nodes[0]))
		nodes = nodes[:len(nodes)/2]
		t.hash.DoubleSum(nodes, parentTag, children)
	}
	return nodes[0]
}

// pad is only called from root, on one thread: whole batches need no padding.
func (t *tree) pad(height int) btx.Hash {
	for len(t.pads) <= height {
		below := t.pads[len(t.pads)-1]
		t.pads = append(t.pads, reference.ParentHash(below, below))
	}
	return t.pads[height]
}
