package ptx

type cellState uint8

const (
	outside cellState = iota
	unwritten
	copying
	written
)

// A visit is the latest read or write of a cell. Visits that no barrier
// separates are merged, under the thread that made the first.
type visit struct {
	time    uint32
	warps   team
	thread  uint16
	several bool // of its warp's lanes
	strong  bool
}

// A cell watches a word of shared memory, or a byte if the kernel writes bytes.
type cell struct {
	read, write visit
	state       cellState
}

// sharedMemory is a block's shared memory. Two accesses to a cell race unless
// both read, both are strong, one thread makes both, or a barrier lies between.
type sharedMemory struct {
	data      []byte
	cells     []cell
	bytewise  bool
	spans     [][2]uint64 // the start and size of each variable
	now       uint32
	barrierAt uint32
	syncedAt  [maxBlockThreads]uint32              // each thread's last bar.warp.sync
	meetings  [maxBlockThreads / warpSize]struct { // each warp's last barrier with only some others
		time uint32
		team team
	}
}

// prepare lays the memory out for a launch, reusing its buffers.
func (s *sharedMemory) prepare(layout *sharedLayout, dynamic uint64) {
	s.mark(outside)
	s.spans = append(s.spans[:0], [2]uint64{dynamicBase, dynamic})
	for v, address := range layout.addresses {
		s.spans = append(s.spans, [2]uint64{address, v.size})
	}
	s.bytewise = layout.narrowWrites
	if size := dynamicBase + dynamic; uint64(len(s.data)) < size {
		s.data, s.cells = make([]byte, size), make([]cell, size)
	}
}

// reset readies the memory for a new block.
func (s *sharedMemory) reset() {
	s.mark(unwritten)
	s.now, s.barrierAt = 1, 1
	clear(s.syncedAt[:])
	clear(s.meetings[:])
}

func (s *sharedMemory) mark(state cellState) {
	for _, span := range s.spans {
		cells := s.covering(span[0], span[1])
		for i := range cells {
			cells[i] = cell{state: state}
		}
	}
}

func (s *sharedMemory) covering(address, size uint64) []cell {
	if s.bytewise {
		return s.cells[address : address+size]
	}
	return s.cells[address/4 : (address+size+3)/4]
}

func (s *sharedMemory) syncBlock() {
	s.now++
	s.barrierAt = s.now
}

func (s *sharedMemory) syncTeam(warps team) {
	s.now++
	for i := range s.meetings {
		if warps>>i&1 != 0 {
			s.meetings[i].time, s.meetings[i].team = s.now, warps
		}
	}
}

func (s *sharedMemory) syncLanes(firstThread int, lanes mask) {
	s.now++
	for lane := range lanes.lanes() {
		s.syncedAt[firstThread+lane] = s.now
	}
}

// complete marks the end of a cp.async, which counts as a write made now.
func (s *sharedMemory) complete(address, size uint64) {
	cells := s.covering(address, size)
	for i := range cells {
		cells[i].state, cells[i].write.time = written, s.now
	}
}

func (s *sharedMemory) access(thread int, address, size uint64, u use) []byte {
	if limit := uint64(len(s.data)); address >= limit || size > limit-address {
		failf("out of bounds: %#x is not in shared memory", address)
	}
	this := &visit{time: s.now, warps: 1 << (thread / warpSize), thread: uint16(thread), several: u&byWarp != 0, strong: u&strong != 0}
	// The cells of one access mostly have one past, and so one future.
	for cells := s.covering(address, size); len(cells) > 0; {
		alike := 1
		for alike < len(cells) && cells[alike] == cells[0] {
			alike++
		}
		s.touch(&cells[0], this, address, u)
		for i := 1; i < alike; i++ {
			cells[i] = cells[0]
		}
		cells = cells[alike:]
	}
	return s.data[address:][:size]
}

func (s *sharedMemory) touch(c *cell, this *visit, address uint64, u use) {
	if c.state != written {
		checkState(c.state, address, u)
	}
	if c.write.time >= s.barrierAt && s.races(&c.write, this) {
		failf("race on shared memory at %#x: thread %d wrote it, with no barrier since", address, c.write.thread)
	}
	if u&writes == 0 {
		s.record(&c.read, this)
		return
	}
	if c.read.time >= s.barrierAt && s.races(&c.read, this) {
		failf("race on shared memory at %#x: another thread read it, with no barrier since", address)
	}
	if c.state = written; u&deferred != 0 {
		c.state = copying
	}
	if this.strong {
		s.record(&c.write, this)
	} else {
		c.write = *this
	}
}

func checkState(state cellState, address uint64, u use) {
	switch {
	case state == outside:
		failf("out of bounds: %#x is in no shared variable", address)
	case state == copying:
		failf("shared memory at %#x is used before the wait for its cp.async", address)
	case u&reads != 0:
		failf("uninitialised shared memory is read at %#x", address)
	}
}

// races compares an access with an earlier one since the last block barrier.
func (s *sharedMemory) races(earlier, this *visit) bool {
	switch {
	case earlier.strong && this.strong, s.metSince(earlier, this):
		return false
	case earlier.warps != this.warps:
		return true
	case earlier.thread == this.thread && !earlier.several && !this.several:
		return false
	default:
		return !s.syncedSince(earlier, this)
	}
}

// metSince reports whether a warp has met all those of the earlier visit since then.
func (s *sharedMemory) metSince(earlier, this *visit) bool {
	meeting := &s.meetings[this.thread/warpSize]
	return earlier.time < meeting.time && earlier.warps&^meeting.team == 0
}

// syncedSince reports whether two lanes of a warp have both passed a
// bar.warp.sync since the earlier visit.
func (s *sharedMemory) syncedSince(earlier, this *visit) bool {
	return earlier.time < min(s.syncedAt[earlier.thread], s.syncedAt[this.thread])
}

func (s *sharedMemory) record(last, this *visit) {
	switch {
	case last.time < s.barrierAt, s.metSince(last, this):
		*last = *this
		return
	case last.warps != this.warps:
		last.warps |= this.warps
	case s.syncedSince(last, this):
		*last = *this
		return
	case last.thread != this.thread || this.several:
		last.several = true
	}
	last.time, last.strong = this.time, last.strong && this.strong
}
