package metal

import (
	"slices"
	"unsafe"

	"btxminer/device/internal/driver"
)

// fakeCommands are a command buffer, which runs as late as it may.
type fakeCommands struct {
	*fake
	encoded  []func() error
	holds    []object // until it has run
	encoding bool
	status   int
	failure  *failure
}

// The values of MTLCommandBufferStatus.
const statusCommitted, statusCompleted, statusError = 2, 4, 5

func (f *fake) newQueue() object {
	return f.create("MTLCommandQueue", methods{"commandBuffer": f.newCommands}, nil)
}

func (f *fake) newCommands() object {
	if len(f.committed) == 64 {
		f.t.Error("the queue is full, and would block")
	}
	c := &fakeCommands{fake: f}
	return f.autorelease(f.create("MTLCommandBuffer", methods{
		"computeCommandEncoder": c.computeEncoder,
		"blitCommandEncoder":    c.blitEncoder,
		"commit":                c.commit,
		"waitUntilCompleted":    c.wait,
		"status":                func() int { return c.status },
		"error":                 func() object { return f.nsError(c.failure.code, c.failure.description) },
	}, nil))
}

func (c *fakeCommands) hold(id object) *fakeBuffer {
	c.holds = append(c.holds, c.retain(id))
	return c.buffers[id]
}

func (c *fakeCommands) encoder(class string, m methods) object {
	c.encoding, m["endEncoding"] = true, func() { c.encoding = false }
	return c.autorelease(c.create(class, m, nil))
}

func (c *fakeCommands) computeEncoder() object {
	var (
		kernel  driver.Kernel
		buffers []driver.Buffer
		scalars []uint32
	)
	return c.encoder("MTLComputeCommandEncoder", methods{
		"setComputePipelineState:": func(pipeline object) { kernel = c.pipelines[pipeline] },
		// The stand-in GPU binds its buffers from index 0, and its scalars at 30.
		"setBuffer:offset:atIndex:": func(buffer object, offset, index int) {
			if offset != 0 || index != len(buffers) {
				c.t.Errorf("buffer %d is bound at index %d and offset %d", len(buffers), index, offset)
			}
			buffers = append(buffers, c.hold(buffer).private)
		},
		"setBytes:length:atIndex:": func(words *uint32, bytes, index int) {
			if index != 30 || bytes > 4096 {
				c.t.Errorf("%d bytes of scalars are bound at index %d", bytes, index)
			}
			scalars = slices.Clone(unsafe.Slice(words, bytes/4))
		},
		"dispatchThreadgroups:threadsPerThreadgroup:": func(groups, threads mtlSize) {
			if groups.width*groups.height == 0 || groups.depth != 1 || threads.height != 1 || threads.depth != 1 {
				c.t.Errorf("a launch has %v groups of %v", groups, threads)
			}
			grid := driver.Grid{X: int(groups.width), Y: int(groups.height), Threads: int(threads.width)}
			if c.failure, c.failLaunch = c.failLaunch, nil; c.failure == nil {
				c.encoded = append(c.encoded, func() error { return c.gpu.Launch(kernel, grid, scalars, buffers...) })
			}
		},
	})
}

func (c *fakeCommands) blitEncoder() object {
	return c.encoder("MTLBlitCommandEncoder", methods{
		"copyFromBuffer:sourceOffset:toBuffer:destinationOffset:size:": func(src object, srcOffset int, dst object, dstOffset, bytes int) {
			if (srcOffset|dstOffset|bytes)%4 != 0 {
				c.t.Errorf("a blit of %d bytes from %d to %d is not of whole words", bytes, srcOffset, dstOffset)
			}
			from, to := c.hold(src), c.hold(dst)
			c.encoded = append(c.encoded, func() error {
				if from.host != nil {
					return c.gpu.Write(to.private, dstOffset, from.host[srcOffset:][:bytes])
				}
				return c.read(to.host[dstOffset:][:bytes], from.private, srcOffset)
			})
		},
		"fillBuffer:range:value:": func(buffer object, part nsRange, value uint8) {
			if part.location != 0 || part.length == 0 || part.length%4 != 0 || value != 0 {
				c.t.Errorf("a fill of %v with %d", part, value)
			}
			to := c.hold(buffer)
			c.encoded = append(c.encoded, func() error { return c.gpu.Zero(to.private, int(part.length)) })
		},
	})
}

func (f *fake) read(dst []byte, src driver.Buffer, offset int) error {
	readback, err := f.gpu.NewReadback(len(dst))
	if err != nil {
		return err
	}
	defer readback.Free()
	if err := readback.Start(src, offset, len(dst)); err != nil {
		return err
	}
	data, err := readback.Wait()
	copy(dst, data)
	return err
}

func (c *fakeCommands) commit() {
	if c.encoding || c.status != 0 {
		c.t.Error("committed twice, or with an encoder open")
	}
	c.status, c.committed = statusCommitted, append(c.committed, c)
}

func (c *fakeCommands) wait() {
	for c.status < statusCompleted {
		next := c.committed[0]
		c.committed = c.committed[1:]
		next.run()
	}
}

// run reports what the stand-in GPU finds wrong as a page fault.
func (c *fakeCommands) run() {
	for _, command := range append(c.encoded, c.gpu.Finish) {
		if err := command(); err != nil && c.failure == nil {
			c.failure = &failure{3, err.Error()}
		}
	}
	for _, held := range c.holds {
		c.release(held)
	}
	if c.status = statusCompleted; c.failure != nil {
		c.status = statusError
	}
}
