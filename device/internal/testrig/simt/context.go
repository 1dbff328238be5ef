package simt

import (
	"encoding/binary"
	"fmt"

	"btxminer/device/internal/driver"
)

// metalScalars is the index at which Metal's host code binds the scalars.
const metalScalars = 30

// A context does everything at once, so its queue is always empty.
type context struct {
	gpu
	*process
	allocated int
}

func (c *context) Finish() error { return c.err }
func (c *context) Close() error  { return c.stop() }

func (c *context) Available() (uint64, error) { return c.Facts().Memory - uint64(c.allocated), nil }

type program struct {
	context *context
	path    string
	entries map[string]entry
}

func (c *context) Compile(name, code string) (driver.Program, error) {
	path, entries, err := c.tools.program(c.model, code)
	if err != nil {
		return nil, fmt.Errorf("compiling the %s kernels: %w", name, err)
	}
	return program{c, path, entries}, nil
}

type kernel struct {
	entry
	address uint64
}

func (k kernel) Name() string { return k.name }

func (p program) Kernel(name string) (driver.Kernel, error) {
	found, ok := p.entries[name]
	if !ok {
		return nil, fmt.Errorf("the program has no kernel %s", name)
	}
	names := []byte(p.path + "\x00" + found.symbol() + "\x00")
	address := p.context.call(verbLoad, 0, names, len(names))
	return kernel{found, address}, p.context.err
}

func (c *context) Launch(launched driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	k := launched.(kernel)
	if grid.Threads != k.threads {
		return fmt.Errorf("%s has groups of %d threads, not %d", k.name, k.threads, grid.Threads)
	}
	words, _ := binary.Append(nil, binary.LittleEndian, scalars)
	block, index := c.alloc(len(words)), len(buffers)
	defer block.Free()
	if c.model.language == driver.Metal {
		index = metalScalars
	}
	c.call(verbWrite, block.address, words, len(words))
	c.call(verbBind, block.address, nil, block.size, index)
	for i, b := range buffers {
		c.call(verbBind, b.(buffer).address, nil, b.Size(), i)
	}
	if c.call(verbLaunch, k.address, nil, grid.X, grid.Y, grid.Threads); c.err != nil {
		return fmt.Errorf("running %s: %w", k.name, c.err)
	}
	return nil
}

type buffer struct {
	context *context
	address uint64
	size    int
}

func (c *context) alloc(bytes int) buffer {
	c.allocated += bytes
	return buffer{c, c.call(verbAlloc, 0, nil, bytes), bytes}
}

func (c *context) Alloc(bytes int) (driver.Buffer, error) {
	b := c.alloc(bytes)
	return b, c.err
}

func (b buffer) Size() int { return b.size }

func (b buffer) Free() {
	b.context.allocated -= b.size
	b.context.call(verbFree, b.address, nil)
}

// access has the process write, read or clear part of a buffer.
func (c *context) access(v verb, b driver.Buffer, offset, bytes int, data []byte) error {
	if offset < 0 || offset+bytes > b.Size() {
		return fmt.Errorf("%d bytes at %d lie outside a buffer of %d", bytes, offset, b.Size())
	}
	c.call(v, b.(buffer).address+uint64(offset), data, bytes)
	return c.err
}

func (c *context) Write(dst driver.Buffer, offset int, data []byte) error {
	return c.access(verbWrite, dst, offset, len(data), data)
}

func (c *context) Zero(dst driver.Buffer, bytes int) error {
	return c.access(verbZero, dst, 0, bytes, nil)
}

type readback struct {
	context *context
	data    []byte
}

func (c *context) NewReadback(bytes int) (driver.Readback, error) {
	return &readback{c, make([]byte, 0, bytes)}, nil
}

func (r *readback) Start(src driver.Buffer, offset, bytes int) error {
	r.data = r.data[:bytes]
	return r.context.access(verbRead, src, offset, bytes, r.data)
}

func (r *readback) Wait() ([]byte, error) { return r.data, r.context.err }
func (r *readback) Free()                 {}
