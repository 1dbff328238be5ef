package episode

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/internal/rules/pow/btx"
)

// These sizes are those of the kernels.
const (
	chunkThreads   = 128
	chunkMean      = 64 * chunkThreads * 11 / 16 // cells that a chunk of the mantissa stream yields
	chunkBytes     = 32 * chunkThreads
	slotBytes      = chunkBytes + 32
	scalesPerChunk = 4 * chunkBytes
)

// An operand is a matrix that a seed expands to.
type operand struct {
	seed       btx.Hash
	out        *gpu.Buffer
	rows, cols int
	transposed bool // as the right-hand operand of a product is stored
}

// A streamMemory is what an operand expands through.
type streamMemory struct{ slots, counts, starts gpu.Buffer }

// An expansion is the three tasks that make an operand, in their order.
type expansion struct{ hash, scan, scatter task }

// expand returns an operand's tasks, which for the zero operand have no groups.
func (e *engine) expand(o operand, m *streamMemory) expansion {
	k := &e.kernels
	key, tiles, chunks := o.seed.Reversed(), o.rows*o.cols/tileSize, chunksFor(o.rows*o.cols)
	stream := slices.Concat(scalarsOf(chunks), roundsOf(key[:]), wordsOf(binary.BigEndian, key[:]))
	sizes, scatter, threads := scalarsOf(o.rows, o.cols/tileSize, chunks), k.scatter, tiles
	if o.transposed {
		scatter, threads = k.transpose, tiles/4
	}
	part := func(kernel driver.Kernel, groups int, scalars []uint32, buffers ...*gpu.Buffer) task {
		return task{kernel: kernel, stage: expanding, groups: groups * min(tiles, 1), threads: chunkThreads, scalars: scalars, buffers: buffers}
	}
	return expansion{
		hash:    part(k.hash, chunks+ceilDiv(tiles, scalesPerChunk), stream, &m.slots, &m.counts),
		scan:    part(k.scan, ceilDiv(chunks+1, chunkThreads), sizes, &m.starts, &m.counts),
		scatter: part(scatter, ceilDiv(threads, chunkThreads), sizes, cmp.Or(o.out, &m.counts), &m.slots, &m.starts), // a kernel takes no null buffer
	}
}

// chunksFor returns how many chunks of the mantissa stream yield so many
// cells. By Hoeffding's bound, they fall short less often than once in 2^128.
func chunksFor(cells int) int {
	return ceilDiv(cells+9*int(math.Sqrt(float64(cells)))+128, chunkMean)
}

// slotsBytes is the room for the streams of so many cells.
func slotsBytes(cells int) int {
	return chunksFor(cells)*slotBytes + ceilDiv(cells/tileSize, scalesPerChunk)*chunkBytes
}
