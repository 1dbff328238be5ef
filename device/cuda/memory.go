package cuda

import (
	"fmt"
	"slices"
	"unsafe"

	"btxminer/device/internal/driver"
)

// stageBytes is the size of each pinned buffer that writes pass through.
const stageBytes = 256 << 10

type buffer struct {
	cu      *api
	address address
	size    int
}

func (c *context) Available() (uint64, error) {
	var free, total uintptr
	err := c.cu.check(c.cu.memGetInfo(&free, &total), "asking for free memory")
	return uint64(free), err
}

func (c *context) Alloc(bytes int) (driver.Buffer, error) {
	b := &buffer{cu: c.cu, size: bytes}
	if err := c.cu.check(c.cu.memAlloc(&b.address, uintptr(bytes)), "allocating"); err != nil {
		return nil, err
	}
	return b, nil
}

func (b *buffer) Size() int { return b.size }
func (b *buffer) Free()     { b.cu.memFree(b.address) }

// span checks bounds, since the driver knows only the pages around a buffer.
func span(of driver.Buffer, offset, bytes int) (address, error) {
	b := of.(*buffer)
	if offset < 0 || bytes < 0 || offset+bytes > b.size {
		return 0, fmt.Errorf("%d bytes at offset %d overrun a buffer of %d", bytes, offset, b.size)
	}
	return b.address + address(offset), nil
}

// Write takes the staging buffers in turn, so it waits for the card only when
// all of them are still in the queue.
func (c *context) Write(dst driver.Buffer, offset int, data []byte) error {
	to, err := span(dst, offset, len(data))
	if err != nil {
		return err
	}
	for chunk := range slices.Chunk(data, stageBytes) {
		stage := c.staging[c.nextStage]
		c.nextStage = (c.nextStage + 1) % len(c.staging)
		if _, err := stage.Wait(); err != nil {
			return err
		}
		copy(stage.host, chunk)
		r := c.cu.memcpyHtoDAsync(to, &stage.host[0], uintptr(len(chunk)), c.work)
		if r == success {
			r = c.cu.eventRecord(stage.event, c.work)
		}
		if err := c.cu.check(r, "copying to the card"); err != nil {
			return err
		}
		to += address(len(chunk))
	}
	return nil
}

func (c *context) Zero(dst driver.Buffer, bytes int) error {
	to, err := span(dst, 0, bytes)
	if err != nil {
		return err
	}
	return c.cu.check(c.cu.memsetD32Async(to, 0, uintptr(bytes/4), c.work), "clearing memory")
}

// A transfer is pinned host memory, with an event that ends when the card is
// done with it.
type transfer struct {
	context *context
	host    []byte
	event   handle
	filled  int
}

func (c *context) NewReadback(bytes int) (driver.Readback, error) {
	t, err := c.newTransfer(bytes)
	if err != nil {
		return nil, err
	}
	return t, nil
}

func (c *context) newTransfer(bytes int) (*transfer, error) {
	const blockingSync, noTiming = 1, 2
	var host *byte
	if r := c.cu.memAllocHost(&host, uintptr(bytes)); r == outOfMemory {
		return nil, fmt.Errorf("the host cannot pin %d bytes of its own memory (%s)", bytes, c.cu.name(r))
	} else if r != success {
		return nil, c.cu.check(r, "pinning host memory")
	}
	t := &transfer{context: c, host: unsafe.Slice(host, bytes)}
	if err := c.cu.check(c.cu.eventCreate(&t.event, blockingSync|noTiming), "creating an event"); err != nil {
		c.cu.memFreeHost(host)
		return nil, err
	}
	return t, nil
}

// Start records its event twice: a stream waits for what an event stood for
// when it was told to wait, whatever the event records later.
func (t *transfer) Start(src driver.Buffer, offset, bytes int) error {
	from, err := span(src, offset, bytes)
	if err != nil {
		return err
	}
	if bytes > len(t.host) {
		return fmt.Errorf("%d bytes overrun a readback of %d", bytes, len(t.host))
	}
	c := t.context
	r := c.cu.eventRecord(t.event, c.work)
	if r == success {
		r = c.cu.streamWaitEvent(c.copies, t.event, 0)
	}
	if r == success {
		r = c.cu.memcpyDtoHAsync(&t.host[0], from, uintptr(bytes), c.copies)
	}
	if r == success {
		r = c.cu.eventRecord(t.event, c.copies)
	}
	t.filled = bytes
	return c.cu.check(r, "copying from the card")
}

func (t *transfer) Wait() ([]byte, error) {
	cu := t.context.cu
	if err := cu.check(cu.eventSynchronize(t.event), "waiting for the card"); err != nil {
		return nil, err
	}
	return t.host[:t.filled], nil
}

func (t *transfer) Free() {
	t.context.cu.eventDestroy(t.event)
	t.context.cu.memFreeHost(&t.host[0])
	t.host = nil
}
