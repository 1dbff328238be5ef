package ptx

import (
	"fmt"

	"btxminer/device/internal/driver"
)

// A Machine is a card as its driver sees it: memory has addresses, and a
// kernel's arguments are bytes. It is for one goroutine at a time.
type Machine struct{ queue queue }

// NewMachine returns the card with nothing allocated.
func (c *Card) NewMachine() *Machine { return &Machine{queue{card: c}} }

// Available returns the bytes that can still be allocated.
func (m *Machine) Available() uint64 {
	free, _ := m.queue.Available() // it never fails
	return free
}

// Alloc returns the address of new memory, or driver.ErrOutOfMemory.
func (m *Machine) Alloc(size int) (uint64, error) {
	b, err := m.queue.Alloc(size)
	if err != nil {
		return 0, err
	}
	return regionAddress(allocationWindow, b.(buffer).index), nil
}

// Free releases the memory at an address that Alloc returned.
func (m *Machine) Free(address uint64) {
	b, _ := m.bufferAt(address)
	b.Free()
}

// Memory returns the card's own bytes, which must lie in one allocation.
func (m *Machine) Memory(address, size uint64) ([]byte, error) {
	b, offset := m.bufferAt(address)
	if b.queue == nil {
		return nil, fmt.Errorf("nothing is allocated at %#x", address)
	}
	return m.queue.span(b, offset, int(min(size, 1<<regionShift)))
}

// bufferAt returns the zero buffer for an address in no allocation.
func (m *Machine) bufferAt(address uint64) (_ buffer, offset int) {
	all, index := m.queue.buffers, int(address>>regionShift%maxRegions)
	if window(address>>windowShift) != allocationWindow || index >= len(all) || all[index] == nil {
		return buffer{}, 0
	}
	return buffer{&m.queue, index, len(all[index].data)}, int(address % (1 << regionShift))
}

// A Module is PTX that the card can run.
type Module struct {
	ISA     int // 70 for version 7.0
	Kernels map[string]Kernel
}

// A Kernel is an entry point of a module.
type Kernel struct {
	driver.Kernel
	ParamBytes   []uint64
	StaticShared uint64
}

// Load checks and decodes PTX.
func (m *Machine) Load(code string) (Module, error) {
	program, err := m.queue.Compile("PTX", code)
	if err != nil {
		return Module{}, err
	}
	loaded := program.(*module)
	kernels := map[string]Kernel{}
	for name, k := range loaded.kernels {
		sizes := make([]uint64, len(k.params))
		for i, p := range k.params {
			sizes[i] = p.size
		}
		kernels[name] = Kernel{k, sizes, k.shared.staticBytes}
	}
	return Module{loaded.version, kernels}, nil
}

// A Shape is the size of a launch.
type Shape struct {
	Grid, Block   [3]uint64
	DynamicShared uint64
}

// Prepare checks a launch against the card's limits, and returns what runs it
// on the memory that is allocated by then.
func (m *Machine) Prepare(k Kernel, shape Shape, arguments [][]byte) (run func() error, _ error) {
	q := &m.queue
	l := &launch{
		kernel: k.Kernel.(*kernel), shared: &q.shared,
		grid: shape.Grid, threads: shape.Block, dynamicShared: shape.DynamicShared,
	}
	for _, data := range arguments {
		l.regions[paramWindow] = append(l.regions[paramWindow], &region{data: data})
	}
	return func() error {
		l.regions[allocationWindow] = q.buffers
		return q.card.run(l)
	}, q.card.admit(l)
}
