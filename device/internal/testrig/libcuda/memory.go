//go:build linux

package main

import "math"

func (c inContext) MemGetInfo(available, total pointer) {
	c.write64(available, c.card.machine.Available())
	c.write64(total, c.card.facts.Memory)
}

func (c inContext) MemAlloc(result pointer, size uint64) {
	require(size > 0, invalidValue, "the size is zero")
	address, err := c.card.machine.Alloc(int(min(size, math.MaxInt)))
	if err != nil {
		fail(outOfMemory)
	}
	c.allocations[address] = size
	c.write64(result, address)
}

// MemFree does not wait for queued work: the manual says only that it may.
func (c inContext) MemFree(address uint64) {
	require(c.allocations[address] > 0, invalidValue, "%#x did not come from cuMemAlloc", address)
	delete(c.allocations, address)
	c.card.machine.Free(address)
}

func (c inContext) MemAllocHost(result pointer, size uint64) {
	require(size > 0, invalidValue, "the size is zero")
	at := c.mapMemory(size)
	c.pinned[at] = size
	c.write64(result, uint64(at))
}

func (c inContext) MemFreeHost(at pointer) {
	require(c.pinned[at] > 0, invalidValue, "%#x did not come from cuMemAllocHost", at)
	c.order(orderUnmap, at, c.pinned[at])
	delete(c.pinned, at)
}

func (c inContext) isPinned(at pointer, size uint64) bool {
	for start, room := range c.pinned {
		if at >= start && size <= room && uint64(at-start) <= room-size {
			return true
		}
	}
	return false
}

// queueOnMemory queues work on device memory, which must be there now and still
// be there when the work is done.
func (c inContext) queueOnMemory(s *stream, address, size uint64, work func(inContext, []byte)) {
	machine := c.card.machine
	_, err := machine.Memory(address, size)
	require(err == nil, invalidValue, "%v", err)
	s.queue(func(c inContext) {
		memory, err := machine.Memory(address, size)
		c.requireOfWork(err == nil, illegalAddress, "device memory was freed under queued work")
		work(c, memory)
	})
}

// queueCopy asks the same of the host's side of a copy.
func (c inContext) queueCopy(s *stream, host pointer, address, size uint64, work func(inContext, []byte)) {
	require(c.isPinned(host, size), invalidValue, "the host's %d bytes are not pinned", size)
	c.queueOnMemory(s, address, size, func(c inContext, memory []byte) {
		c.requireOfWork(c.isPinned(host, size), illegalAddress, "pinned memory was freed under a queued copy")
		work(c, memory)
	})
}

func (c inContext) MemcpyHtoDAsync(dst uint64, src pointer, size uint64, s *stream) {
	c.queueCopy(s, src, dst, size, func(c inContext, memory []byte) { copy(memory, c.read(src, size)) })
}

func (c inContext) MemcpyDtoHAsync(dst pointer, src, size uint64, s *stream) {
	c.queueCopy(s, dst, src, size, func(c inContext, memory []byte) {
		c.write(dst, memory)
		c.protect(memory, s)
	})
}

func (c inContext) MemsetD32Async(dst uint64, value uint32, words uint64, s *stream) {
	require(dst%4 == 0 && words <= math.MaxUint64/4, invalidValue, "%d words at %#x are misaligned or too many", words, dst)
	c.queueOnMemory(s, dst, 4*words, func(_ inContext, memory []byte) {
		for i := range words {
			native.PutUint32(memory[4*i:], value)
		}
	})
}
