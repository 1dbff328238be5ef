package ptx

import "fmt"

const maxBlockThreads = 1024

// An extent is a size or a position in three dimensions.
type extent [3]uint64

func (e extent) count() uint64 { return e[0] * e[1] * e[2] }

// point returns the nth position within the extent, with x varying fastest.
func (e extent) point(n uint64) extent { return extent{n % e[0], n / e[0] % e[1], n / e[0] / e[1]} }

// A launch is one run of a kernel over a grid.
type launch struct {
	kernel        *kernel
	grid, threads extent
	dynamicShared uint64
	regions       [16][]*region // by window
	shared        *sharedMemory
	tally         *tally
	maxBranches   int // that a block may take before it is deemed to hang

	block        extent
	branchesLeft int
	current      *warp
}

// check refuses what the driver would refuse.
func (l *launch) check() error {
	k, params := l.kernel, l.regions[paramWindow]
	switch n := l.threads.count(); {
	case n == 0 || n > maxBlockThreads || l.threads[2] > 64:
		return fmt.Errorf("no block can have %v threads", l.threads)
	case k.maxThreads != 0 && n > k.maxThreads, k.exactThreads != extent{} && k.exactThreads != l.threads:
		return fmt.Errorf("blocks of %v threads break its launch bounds", l.threads)
	case l.grid.count() == 0 || l.grid[0] >= 1<<31 || max(l.grid[1], l.grid[2]) >= 1<<16:
		return fmt.Errorf("no grid can have %v blocks", l.grid)
	case len(params) != len(k.params):
		return fmt.Errorf("%d arguments for %d parameters", len(params), len(k.params))
	}
	for i, p := range k.params {
		if uint64(len(params[i].data)) != p.size {
			return fmt.Errorf("argument %d has %d bytes, not %d", i, len(params[i].data), p.size)
		}
		params[i].name = p.name
	}
	return nil
}

// run takes the blocks one at a time and last first: their order is
// unspecified, and ascending would hide a kernel that counts on it.
func (l *launch) run() (err error) {
	defer catch(&err, l.position)
	l.regions[variableWindow], l.regions[constWindow] = l.kernel.module.globals, l.kernel.module.consts
	l.shared.prepare(&l.kernel.shared, l.dynamicShared)
	l.tally.launches++
	constants := make([]*register, len(l.kernel.slots))
	for s, info := range l.kernel.slots {
		if info.class == constantSlot {
			constants[s] = constantRegister(info.value)
		}
	}
	warps := make([]*warp, (l.threads.count()+warpSize-1)/warpSize)
	for i := range warps {
		warps[i] = l.newWarp(i, constants)
	}
	for n := l.grid.count(); n > 0; n-- {
		l.block, l.branchesLeft = l.grid.point(n-1), l.maxBranches
		l.runBlock(warps)
	}
	return nil
}

func (l *launch) position() string {
	w := l.current
	return l.kernel.code[w.pc].position(l.block, w.thread(w.lane))
}

func (in *instruction) position(block extent, thread int) string {
	return fmt.Sprintf("line %d, %s, block %v, thread %d", in.line, in.opcode, block, thread)
}
