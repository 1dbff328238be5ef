// Package ptx is a strict interpreter of NVIDIA's PTX, for tests only. It runs
// the kernels that ship, behind the same interface as the real driver:
//
//	card := ptx.NewCard(80)
//	miner := gpu.New(card, gpu.Options{})
//	...
//	t.Log(card.Counts("some_kernel").MainLoop)
//
// It follows the PTX manual and knows its integer instructions. What the manual
// forbids or leaves undefined is an error that names the line and the thread:
//
//   - an unknown instruction, a wrong operand type, or an instruction newer than
//     the module's version or target;
//   - an access that is misaligned, out of bounds or in the wrong state space;
//   - a barrier or a warp-wide instruction that not all its threads reach;
//   - a race on shared memory, or its use before the wait for a cp.async;
//   - a read of shared memory that was never written, and an uninitialised
//     register that reaches memory, an address or a branch.
//
// Races on device memory go unseen. Fresh device and local memory hold junk.
//
// NewFastCard gives up the last two checks to run some hundred times as fast.
package ptx

import (
	"fmt"
	"slices"
	"sync"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/ptx/native"
)

// A Card is a simulated CUDA device.
type Card struct {
	// Memory is the card's size in bytes, and CacheBytes the L2 cache that it
	// claims to have. Set them before the card is used.
	Memory     uint64
	CacheBytes int

	capability  int
	units       int
	maxBranches int
	compiler    *native.Compiler // nil unless the card is fast

	mu         sync.Mutex // held while a kernel runs
	used, peak uint64
	tallies    map[*kernel]*tally
}

// NewCard returns a card of 4 GiB with a compute capability such as 61 or 80.
func NewCard(capability int) *Card {
	return &Card{
		Memory: 4 << 30, CacheBytes: 4 << 20,
		capability: capability, units: 1, maxBranches: 1 << 26, tallies: map[*kernel]*tally{},
	}
}

// Facts implements driver.Device.
func (c *Card) Facts() driver.Facts {
	return driver.Facts{
		Info: device.Info{
			Backend: "cuda", Name: "PTX interpreter", Detail: fmt.Sprintf("sm_%d", c.capability),
			Memory: c.Memory, GPU: true,
		},
		Language: driver.PTX, Driver: "interpreter", Capability: c.capability, Units: c.units,
		MaxThreads: maxBlockThreads, SharedBytes: c.sharedBytes(), SharedPerUnit: c.sharedPerUnit(),
		CacheBytes: c.CacheBytes, MaxBuffer: c.Memory,
	}
}

// sharedPerUnit is the shared memory of a multiprocessor.
func (c *Card) sharedPerUnit() int {
	switch c.capability {
	case 50, 53, 60, 62, 75:
		return 64 << 10
	case 52, 61, 70, 72:
		return 96 << 10
	case 80, 87:
		return 164 << 10
	case 90, 100, 101, 103, 110:
		return 228 << 10
	default:
		return 100 << 10
	}
}

// sharedBytes is the most shared memory that a block can opt in to.
func (c *Card) sharedBytes() int {
	switch {
	case c.capability < 70:
		return maxStaticShared
	case c.capability < 80:
		return c.sharedPerUnit()
	default:
		return c.sharedPerUnit() - 1<<10 // the driver keeps 1 KiB for each block
	}
}

// Open implements driver.Device.
func (c *Card) Open() (driver.Context, error) { return &queue{card: c}, nil }

// Kernels names, in order, the kernels that have run since the counts were reset.
func (c *Card) Kernels() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	var names []string
	for k := range c.tallies {
		names = append(names, k.name)
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Counts returns what a kernel has executed since the counts were reset.
func (c *Card) Counts(kernel string) Counts {
	c.mu.Lock()
	defer c.mu.Unlock()
	var counts Counts
	for k, t := range c.tallies {
		if k.name == kernel {
			t.addTo(&counts)
		}
	}
	return counts
}

// ResetCounts forgets every launch so far.
func (c *Card) ResetCounts() {
	c.mu.Lock()
	defer c.mu.Unlock()
	clear(c.tallies)
}

// PeakMemory returns the most bytes that were ever allocated at once.
func (c *Card) PeakMemory() uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.peak
}

// admit refuses a launch that the card cannot start.
func (c *Card) admit(l *launch) error {
	if err := l.check(); err != nil {
		return err
	}
	if total := l.kernel.shared.staticBytes + l.dynamicShared; max(total, l.dynamicShared) > uint64(c.sharedBytes()) {
		return fmt.Errorf("it needs %d bytes of shared memory, and a block can have %d", total, c.sharedBytes())
	}
	return nil
}

func (c *Card) run(l *launch) error {
	if err := c.admit(l); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if l.maxBranches = c.maxBranches; c.compiler != nil {
		return l.runNatively()
	}
	if c.tallies[l.kernel] == nil {
		c.tallies[l.kernel] = newTally(l.kernel)
	}
	l.tally = c.tallies[l.kernel]
	return l.run()
}
