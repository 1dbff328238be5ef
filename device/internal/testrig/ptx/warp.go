package ptx

import "slices"

// A path is a set of lanes that stand at the same instruction.
type path struct {
	pc      int
	lanes   mask
	waiting bool // for other lanes to come
}

// A warp runs up to 32 threads in step. When they part, the path that is
// furthest behind runs first, and paths that meet are joined.
type warp struct {
	*launch
	index     int
	registers []*register
	frames    []byte
	present   mask // the lanes that have a thread
	alive     mask // those that have not exited
	paths     []path
	expected  map[int]mask // the lanes that will rejoin at each instruction
	copies    []pendingCopy
	groups    vec // of copies, committed by each lane
	banks     bankRequest
	scratch   vec
	pc, lane  int // where a fault is reported
}

func (l *launch) newWarp(index int, constants []*register) *warp {
	w := &warp{launch: l, index: index, registers: slices.Clone(constants), expected: map[int]mask{}}
	w.present = allLanes >> (warpSize - min(warpSize, int(l.threads.count())-w.thread(0)))
	w.frames = make([]byte, warpSize*l.kernel.frameBytes)
	for s, r := range w.registers {
		if r == nil {
			w.registers[s] = &register{}
		}
	}
	return w
}

func (w *warp) thread(lane int) int { return w.index*warpSize + lane }

// reset readies the warp for a new block.
func (w *warp) reset() {
	w.alive, w.paths, w.copies = w.present, append(w.paths[:0], path{lanes: w.present}), w.copies[:0]
	clear(w.expected)
	fillWithJunk(w.frames)
	for s, info := range w.kernel.slots {
		switch r := w.registers[s]; info.class {
		case variableSlot:
			r.defined = 0
		case specialSlot:
			r.defined = allLanes
			for lane := range r.values {
				r.values[lane] = info.special(w, lane)
			}
		case constantSlot:
		}
	}
}

// run goes on until the warp stands at a barrier, or all its threads have exited.
func (w *warp) run() {
	for len(w.paths) > 0 {
		i := slices.IndexFunc(w.paths, func(p path) bool { return !p.waiting })
		if i < 0 && len(w.expected) > 0 {
			clear(w.expected) // waiting to rejoin is a courtesy, never a deadlock
			w.wake()
			continue
		}
		if i < 0 {
			w.pc, w.lane = w.paths[0].pc, w.paths[0].lanes.first()
			failf("divergent: only lanes %#08x of the warp reach it", w.paths[0].lanes)
		}
		p, stop := w.paths[i], -1
		if w.paths = slices.Delete(w.paths, i, i+1); i < len(w.paths) {
			stop = w.paths[i].pc
		}
		if atBarrier := w.follow(p.pc, stop, p.lanes); atBarrier {
			return
		}
	}
}

// wake has every waiting path look again at what it waits for.
func (w *warp) wake() {
	for i := range w.paths {
		w.paths[i].waiting = false
	}
}

// park adds a path, keeping the paths in order of their instructions.
func (w *warp) park(p path) {
	if p.lanes == 0 {
		return
	}
	i, met := slices.BinarySearchFunc(w.paths, p.pc, func(q path, pc int) int { return q.pc - pc })
	if met {
		w.paths[i] = path{pc: p.pc, lanes: p.lanes | w.paths[i].lanes}
	} else {
		w.paths = slices.Insert(w.paths, i, p)
	}
}

// follow runs a path until it branches, waits, or comes to stop, where another stands.
func (w *warp) follow(pc, stop int, lanes mask) (atBarrier bool) {
	code, executed := w.kernel.code, w.tally.executed
	for ; pc != stop; pc++ {
		in, active := &code[pc], lanes
		w.pc = pc
		if in.guard != noSlot {
			active &= w.known(in.guard, lanes, "a condition").holds ^ in.invert
		}
		if in.rejoins && !w.rejoined(lanes) || in.meeting != meetNone && active != 0 && !w.gathered(in, active, lanes) {
			w.park(path{pc: pc, lanes: lanes, waiting: true})
			return false
		}
		executed[pc]++
		switch {
		case active == 0:
		case in.compute != nil:
			w.compute(in, active)
		case in.run != nil:
			in.run(w, in, active)
		case in.flow != flowOn:
			w.steer(in, active, lanes)
			return in.flow == flowBarrier
		}
	}
	w.park(path{pc: pc, lanes: lanes})
	return false
}

// steer sends the active lanes of a path where the instruction says, and the others on.
func (w *warp) steer(in *instruction, active, lanes mask) {
	w.lane = active.first()
	w.park(path{pc: w.pc + 1, lanes: lanes &^ active})
	switch in.flow {
	case flowBarrier:
		w.park(path{pc: w.pc + 1, lanes: active})
	case flowExit:
		w.alive &^= active
		w.wake()
	default:
		if in.flow == flowUniformBranch && active != lanes {
			failf("divergent: only lanes %#08x take a uniform branch", active)
		}
		if w.branchesLeft--; w.branchesLeft < 0 {
			failf("the kernel does not end")
		}
		if active != lanes && in.rejoin != nil {
			w.expected[in.rejoin.pc] |= lanes
		}
		w.park(path{pc: in.target.pc, lanes: active})
	}
}

// gathered reports whether every lane that an instruction needs is on the path.
func (w *warp) gathered(in *instruction, active, lanes mask) bool {
	needed := allLanes
	switch in.meeting {
	case meetThreads:
		needed = w.present
	case meetMembers:
		needed = w.members(in, active) & w.alive
	default:
	}
	if absent := needed & (^w.alive | lanes&^active); absent != 0 {
		w.lane = active.first()
		failf("divergent: lanes %#08x skip it or have exited", absent)
	}
	return needed&^active == 0
}

// members returns all the lanes that the active ones name in their masks.
func (w *warp) members(in *instruction, active mask) (all mask) {
	masks := &w.known(in.src[len(in.src)-1], active, "a member mask").values
	for lane := range active.lanes() {
		if !mask(masks[lane]).has(lane) {
			w.lane = lane
			failf("the lane is not in its own member mask %#08x", masks[lane])
		}
		all |= mask(masks[lane])
	}
	return all
}
