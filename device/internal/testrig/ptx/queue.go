package ptx

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"btxminer/device/internal/driver"
)

// A queue is an open card. It does all work at once, and holds its caller to
// the rules that a real queue's delays would impose.
type queue struct {
	card    *Card
	buffers []*region // nil once freed: an address is never used twice
	shared  sharedMemory
}

func (q *queue) Compile(name, code string) (driver.Program, error) {
	m, err := load(code, q.card.compiler)
	if err != nil {
		return nil, fmt.Errorf("compiling %s: %w", name, err)
	}
	if m.target > q.card.capability {
		return nil, fmt.Errorf("compiling %s: it is for sm_%d, and the card is sm_%d", name, m.target, q.card.capability)
	}
	return m, nil
}

func (m *module) Kernel(name string) (driver.Kernel, error) {
	if k := m.kernels[name]; k != nil {
		return k, nil
	}
	return nil, fmt.Errorf("no kernel is called %s", name)
}

func (k *kernel) Name() string { return k.name }

func (q *queue) Available() (uint64, error) {
	q.card.mu.Lock()
	defer q.card.mu.Unlock()
	return q.card.Memory - q.card.used, nil
}

type buffer struct {
	queue       *queue
	index, size int
}

func (q *queue) Alloc(size int) (driver.Buffer, error) {
	c := q.card
	c.mu.Lock()
	defer c.mu.Unlock()
	if size <= 0 {
		return nil, fmt.Errorf("a buffer cannot have %d bytes", size)
	}
	if uint64(size) > c.Memory-c.used {
		return nil, driver.ErrOutOfMemory
	}
	c.used += uint64(size)
	c.peak = max(c.peak, c.used)
	q.buffers = append(q.buffers, newAllocation(size))
	return buffer{q, len(q.buffers) - 1, size}, nil
}

func (b buffer) Size() int { return b.size }

func (b buffer) Free() {
	c := b.queue.card
	c.mu.Lock()
	defer c.mu.Unlock()
	c.used -= uint64(len(b.queue.buffers[b.index].data))
	b.queue.buffers[b.index] = nil
}

// span returns bytes of a buffer, which must be this queue's and not freed.
func (q *queue) span(of driver.Buffer, offset, size int) ([]byte, error) {
	b, ok := of.(buffer)
	if !ok || b.queue != q || q.buffers[b.index] == nil {
		return nil, errors.New("the buffer is not allocated")
	}
	if offset < 0 || size < 0 || offset+size > b.size {
		return nil, fmt.Errorf("out of bounds: %d bytes at offset %d of a buffer of %d", size, offset, b.size)
	}
	return q.buffers[b.index].bytes(uint64(offset), uint64(size)), nil
}

func (q *queue) Write(dst driver.Buffer, offset int, data []byte) error {
	span, err := q.span(dst, offset, len(data))
	copy(span, data)
	return err
}

func (q *queue) Zero(dst driver.Buffer, size int) error {
	if size%4 != 0 {
		return fmt.Errorf("clearing %d bytes, which is not a number of words", size)
	}
	span, err := q.span(dst, 0, size)
	clear(span)
	return err
}

func (q *queue) Launch(entry driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	k, ok := entry.(*kernel)
	if !ok {
		return errors.New("the kernel is not one of this card's")
	}
	l := &launch{
		kernel: k, shared: &q.shared, dynamicShared: uint64(grid.DynamicShared),
		grid: extent{uint64(grid.X), uint64(grid.Y), 1}, threads: extent{uint64(grid.Threads), 1, 1},
	}
	params, err := q.arguments(scalars, buffers)
	if err == nil {
		l.regions[allocationWindow], l.regions[paramWindow] = q.buffers, params
		err = q.card.run(l)
	}
	if err != nil {
		return fmt.Errorf("kernel %s: %w", k.name, err)
	}
	return nil
}

func (q *queue) arguments(scalars []uint32, buffers []driver.Buffer) (params []*region, err error) {
	for i, of := range buffers {
		b, _ := of.(buffer) // span refuses the zero value
		if _, err := q.span(b, 0, 0); err != nil {
			return nil, fmt.Errorf("argument %d: %w", i, err)
		}
		q.buffers[b.index].name = fmt.Sprintf("buffer %d", i)
		params = append(params, &region{data: binary.LittleEndian.AppendUint64(nil, regionAddress(allocationWindow, b.index))})
	}
	if len(scalars) > driver.MaxScalars {
		return nil, fmt.Errorf("%d scalars are too many", len(scalars))
	}
	words, err := binary.Append(nil, binary.LittleEndian, scalars)
	return append(params, &region{data: words}), err
}

func (q *queue) Finish() error { return nil }

func (q *queue) Close() error {
	for _, r := range q.buffers {
		if r != nil {
			return fmt.Errorf("a buffer of %d bytes was never freed", len(r.data))
		}
	}
	return nil
}

type readback struct {
	queue  *queue
	host   []byte
	source []byte // nil unless a copy is under way
}

func (q *queue) NewReadback(size int) (driver.Readback, error) {
	return &readback{queue: q, host: make([]byte, size)}, nil
}

func (r *readback) Start(src driver.Buffer, offset, size int) (err error) {
	if r.source != nil {
		return errors.New("a copy starts before the wait for the last")
	}
	if size > len(r.host) {
		return fmt.Errorf("copying %d bytes into room for %d", size, len(r.host))
	}
	r.source, err = r.queue.span(src, offset, size)
	copy(r.host, r.source)
	return err
}

func (r *readback) Wait() ([]byte, error) {
	source := r.source
	if r.source = nil; source == nil {
		return nil, errors.New("waiting for a copy that never started")
	}
	if !bytes.HasPrefix(r.host, source) {
		return nil, errors.New("device memory changed while it was being copied")
	}
	return r.host[:len(source)], nil
}

func (r *readback) Free() { r.host = nil }
