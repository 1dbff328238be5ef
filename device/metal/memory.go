package metal

import (
	"fmt"

	"btxminer/device/internal/driver"
)

// Available counts against the working set that Metal recommends. Beyond it an
// allocation still succeeds, and the Mac swaps.
func (c *context) Available() (uint64, error) {
	return c.facts.Memory - min(c.facts.Memory, c.mtl.allocatedBytes(c.gpu)), nil
}

type buffer struct {
	mtl    framework
	object object
	size   int
}

func (b buffer) Size() int { return b.size }

func (b buffer) Free() { b.mtl.release(b.object) }

func (c *context) newBuffer(bytes int, onHost bool) (buffer, error) {
	if available, _ := c.Available(); uint64(bytes) > available {
		return buffer{}, fmt.Errorf("%w (%d MiB of the working set are left)", driver.ErrOutOfMemory, available>>20)
	}
	memory := c.mtl.newBuffer(c.gpu, bytes, onHost)
	if memory == 0 {
		return buffer{}, fmt.Errorf("%w (Metal refused the buffer)", driver.ErrOutOfMemory)
	}
	return buffer{c.mtl, memory, bytes}, nil
}

// Alloc rounds the real size up to whole words, which is all that a blit moves.
func (c *context) Alloc(bytes int) (driver.Buffer, error) {
	b, err := c.newBuffer(wholeWords(bytes), false)
	if err != nil {
		return nil, err
	}
	b.size = bytes
	return b, nil
}

func wholeWords(bytes int) int { return (bytes + 3) &^ 3 }

func (c *context) Write(dst driver.Buffer, offset int, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if offset%4 != 0 || len(data)%4 != 0 && offset+len(data) != dst.Size() {
		return fmt.Errorf("cannot write %d bytes at %d: Metal copies whole words", len(data), offset)
	}
	staging, err := c.newBuffer(wholeWords(len(data)), true)
	if err != nil {
		return err
	}
	defer staging.Free() // the command buffer holds it until the copy is done
	copy(c.mtl.contents(staging.object, staging.size), data)
	_, err = c.submit(func(commands object) {
		c.mtl.copyBytes(commands, staging.object, 0, dst.(buffer).object, offset, staging.size)
	})
	return err
}

func (c *context) Zero(dst driver.Buffer, bytes int) error {
	_, err := c.submit(func(commands object) { c.mtl.zero(commands, dst.(buffer).object, bytes) })
	return err
}

type readback struct {
	buffer
	context *context
	copied  int
	ticket  uint64
}

func (c *context) NewReadback(bytes int) (driver.Readback, error) {
	host, err := c.newBuffer(wholeWords(bytes), true)
	if err != nil {
		return nil, err
	}
	return &readback{buffer: host, context: c}, nil
}

func (r *readback) Start(src driver.Buffer, offset, bytes int) (err error) {
	r.copied = bytes
	r.ticket, err = r.context.submit(func(commands object) {
		r.mtl.copyBytes(commands, src.(buffer).object, offset, r.object, 0, wholeWords(bytes))
	})
	return err
}

func (r *readback) Wait() ([]byte, error) {
	if err := r.context.await(r.ticket); err != nil {
		return nil, err
	}
	return r.mtl.contents(r.object, r.copied), nil
}
