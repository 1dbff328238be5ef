package ptx

import "math/bits"

// A barrier is one of a block's 16, and the threads that it waits for. With no
// count it waits for all, and they must come to one and the same instruction.
type barrier struct{ number, threads uint64 }

// A team is a set of a block's warps.
type team uint32

// barrier has the forms that wait for a block, for some of its warps, or for
// lanes of a warp.
func (d *decoder) barrier(longName bool) {
	if longName {
		d.needs(60, 30)
		d.flag("aligned")
	}
	d.require("sync")
	if !longName && d.flag("warp") {
		d.members()
		d.in.run = func(w *warp, _ *instruction, active mask) { w.shared.syncLanes(w.thread(0), active) }
		return
	}
	d.in.flow, d.in.meeting, d.in.barrier.number = flowBarrier, meetThreads, d.immediate(15)
	if len(d.operands) > 0 {
		if d.in.barrier.threads = d.immediate(maxBlockThreads); d.in.barrier.threads == 0 || d.in.barrier.threads%warpSize != 0 {
			d.failf("counts %d threads, which is not a number of warps", d.in.barrier.threads)
		}
	}
}

// runBlock takes each warp in turn from one barrier to the next.
func (l *launch) runBlock(warps []*warp) {
	l.shared.reset()
	for _, w := range warps {
		w.reset()
	}
	everyone := team(1<<len(warps) - 1)
	for free := everyone; free != 0; {
		for _, w := range warps {
			if free>>w.index&1 != 0 {
				l.current = w
				w.run()
			}
		}
		if free = l.release(warps); free == everyone {
			l.shared.syncBlock()
		} else {
			l.shared.syncTeam(free)
		}
	}
}

// release returns the warps at a barrier that is complete, or none if all have exited.
func (l *launch) release(warps []*warp) team {
	stuck := false
	for _, w := range warps {
		if w.alive == 0 {
			continue
		}
		l.current, stuck = w, true
		at := l.kernel.code[w.pc].barrier
		if at.threads == 0 {
			continue
		}
		var waiting team
		for _, other := range warps {
			if other.alive != 0 && l.kernel.code[other.pc].barrier == at {
				waiting |= 1 << other.index
			}
		}
		if came := uint64(warpSize * bits.OnesCount32(uint32(waiting))); came > at.threads {
			failf("divergent barrier: %d threads come to one for %d", came, at.threads)
		} else if came == at.threads {
			return waiting
		}
	}
	if !stuck {
		return 0
	}
	first := warps[0]
	for _, w := range warps {
		if l.current = w; (w.alive == 0) != (first.alive == 0) || w.alive != 0 && w.pc != first.pc {
			failf("divergent barrier: warp %d stops here and warp 0 at line %d", w.index, l.kernel.code[first.pc].line)
		}
	}
	if at := l.kernel.code[first.pc].barrier; at.threads != 0 {
		failf("divergent barrier: it waits for %d threads, and the block has fewer", at.threads)
	}
	return 1<<len(warps) - 1
}
