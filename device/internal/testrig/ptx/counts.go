package ptx

import (
	"cmp"
	"fmt"
)

// Counts say what a kernel has executed. They are not timings: a driver
// compiles PTX further, and a card has caches.
type Counts struct {
	Launches uint64
	Total    Work
	// MainLoop is the loop that runs the most mma or dp4a instructions itself,
	// or in a kernel with neither, the most instructions. Loops within it count.
	MainLoop Work
	// BytesRead and BytesWritten are what threads ask of device memory.
	BytesRead, BytesWritten uint64
	LocalBytes              uint64 // of local memory, for each thread
	SharedBytes             uint64 // of static shared memory, for each block
}

// Work counts instructions, once for each warp that executes them.
type Work struct {
	Instructions uint64
	MMA, DP4A    uint64
	// BankConflicts is the number of extra passes that shared memory needs.
	BankConflicts uint64
}

// InstructionsPerMMA counts the mma itself too.
func (w Work) InstructionsPerMMA() float64 { return float64(w.Instructions) / float64(w.MMA) }

func (w Work) String() string {
	return fmt.Sprintf("%d instructions, %d mma, %d dp4a, %d bank conflicts", w.Instructions, w.MMA, w.DP4A, w.BankConflicts)
}

func (w *Work) add(more Work) {
	w.Instructions += more.Instructions
	w.MMA += more.MMA
	w.DP4A += more.DP4A
	w.BankConflicts += more.BankConflicts
}

// A product marks the instructions that a matrix multiplication is made of.
type product uint8

const (
	mmaProduct product = iota + 1
	dp4aProduct
)

// A tally gathers a kernel's counts, by instruction where it matters.
type tally struct {
	kernel                  *kernel
	launches                uint64
	executed, conflicts     []uint64
	bytesRead, bytesWritten uint64
}

func newTally(k *kernel) *tally {
	return &tally{kernel: k, executed: make([]uint64, len(k.code)), conflicts: make([]uint64, len(k.code))}
}

func (t *tally) addTo(c *Counts) {
	c.Launches += t.launches
	c.BytesRead += t.bytesRead
	c.BytesWritten += t.bytesWritten
	c.LocalBytes, c.SharedBytes = t.kernel.localBytes, t.kernel.shared.staticBytes
	blocks := basicBlocks(t.kernel.code)
	work := make([]Work, len(blocks))
	for b, block := range blocks {
		for pc := block.start; pc < block.end; pc++ {
			n, p := t.executed[pc], t.kernel.code[pc].product
			work[b].add(Work{n, n * bit(p == mmaProduct), n * bit(p == dp4aProduct), t.conflicts[pc]})
		}
		c.Total.add(work[b])
	}
	for b := range mainLoop(loops(blocks), work) {
		c.MainLoop.add(work[b])
	}
}

func mainLoop(all []loop, work []Work) loop {
	own := make([]Work, len(all))
	for b := range work {
		innermost := -1
		for head, body := range all {
			if body[b] && (innermost < 0 || len(body) < len(all[innermost])) {
				innermost = head
			}
		}
		if innermost >= 0 {
			own[innermost].add(work[b])
		}
	}
	best := 0
	for head, w := range own {
		if cmp.Or(cmp.Compare(w.MMA+w.DP4A, own[best].MMA+own[best].DP4A), cmp.Compare(w.Instructions, own[best].Instructions)) > 0 {
			best = head
		}
	}
	return all[best]
}

// Lines says how many warps have executed each line of a kernel's PTX that holds
// an instruction, since the counts were reset.
func (c *Card) Lines(kernel string) map[int]uint64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	lines := map[int]uint64{}
	for k, t := range c.tallies {
		for pc, in := range k.code {
			if k.name == kernel && (pc == 0 || k.code[pc-1].line != in.line) {
				lines[in.line] += t.executed[pc]
			}
		}
	}
	return lines
}
