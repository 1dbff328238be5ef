package opencl

import (
	"unsafe"

	"btxminer/device/internal/driver"
)

const (
	memoryReadWrite = 1 << 0
	memoryOnHost    = 1 << 4
	mapReadWrite    = 1<<0 | 1<<1
	blocking        = 1
)

// Available has only AMD's drivers to ask. Elsewhere it keeps a sixteenth of
// the card for the driver and the display.
func (c *context) Available() (uint64, error) {
	bytes := c.facts.Memory - c.facts.Memory/16
	bytes -= min(bytes, c.allocated)
	if c.has(extensionAMD) {
		if kibibytes := info[[2]uintptr](c.hardware, infoFreeMemoryAMD)[0]; kibibytes > 0 {
			bytes = min(c.facts.Memory, uint64(kibibytes)<<10)
		}
	}
	return bytes, nil
}

type buffer struct {
	context *context
	handle  handle
	size    int
}

func (b *buffer) Size() int { return b.size }

func (b *buffer) Free() {
	b.context.cl.releaseMemObject(b.handle)
	b.context.allocated -= uint64(b.size)
}

func (c *context) Alloc(bytes int) (driver.Buffer, error) {
	var result status
	memory := c.cl.createBuffer(c.context, memoryReadWrite, uintptr(bytes), 0, &result)
	if result == outOfResources || result == outOfHostMemory {
		result = allocationFailure
	}
	if result != success {
		return nil, result.err("creating a buffer")
	}
	b := &buffer{c, memory, bytes}
	c.allocated += uint64(bytes)
	// Drivers allocate at first use. A write makes a shortage show here, where
	// the caller can settle for less.
	if err := c.Write(b, 0, []byte{0}); err != nil {
		b.Free()
		return nil, err
	}
	return b, nil
}

func (c *context) Write(dst driver.Buffer, offset int, data []byte) error {
	if len(data) == 0 {
		return nil
	}
	if c.spins() { // a blocking write would spin until the queue is empty
		if err := c.Finish(); err != nil {
			return err
		}
	}
	result := c.cl.enqueueWriteBuffer(c.work, dst.(*buffer).handle, blocking, uintptr(offset), uintptr(len(data)), &data[0], 0, nil, nil)
	return result.err("writing to the device")
}

func (c *context) Zero(dst driver.Buffer, bytes int) error {
	return c.cl.enqueueFillBuffer(c.work, dst.(*buffer).handle, new(uint32), 4, 0, uintptr(bytes), 0, nil, nil).err("clearing a buffer")
}

// A readback is a host buffer that stays mapped: OpenCL's way to pinned memory,
// which a copy engine can fill while kernels run.
type readback struct {
	context *context
	handle  handle
	memory  []byte
	copied  int
	event   handle
}

func (c *context) NewReadback(bytes int) (driver.Readback, error) {
	var result status
	pinned := c.cl.createBuffer(c.context, memoryReadWrite|memoryOnHost, uintptr(bytes), 0, &result)
	if result != success {
		return nil, result.err("creating a host buffer")
	}
	host := c.cl.enqueueMapBuffer(c.copies, pinned, blocking, mapReadWrite, 0, uintptr(bytes), 0, nil, nil, &result)
	if result != success {
		c.cl.releaseMemObject(pinned)
		return nil, result.err("mapping a host buffer")
	}
	return &readback{context: c, handle: pinned, memory: unsafe.Slice(host, bytes)}, nil
}

func (r *readback) Start(src driver.Buffer, offset, bytes int) error {
	c, host := r.context, r.memory[:bytes]
	after, err := c.mark()
	if err != nil {
		return err
	}
	defer c.cl.releaseEvent(after)
	var event handle
	result := c.cl.enqueueReadBuffer(c.copies, src.(*buffer).handle, 0, uintptr(offset), uintptr(bytes), &host[0], 1, &after, &event)
	if result == success {
		result = c.cl.flush(c.copies)
	}
	r.copied, r.event = bytes, event
	return result.err("reading from the device")
}

func (r *readback) Wait() ([]byte, error) {
	if err := r.context.await(r.event); err != nil {
		return nil, err
	}
	return r.memory[:r.copied], nil
}

func (r *readback) Free() {
	c := r.context
	c.cl.enqueueUnmapMemObject(c.copies, r.handle, &r.memory[0], 0, nil, nil)
	c.cl.finish(c.copies)
	c.cl.releaseMemObject(r.handle)
}
