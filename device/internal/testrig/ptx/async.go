package ptx

// A pendingCopy is a cp.async that its thread has not waited for. The bytes
// are in place at once, but shared memory refuses every access to them.
type pendingCopy struct {
	lane          int
	group         uint64
	address, size uint64
}

func (d *decoder) asyncCopy() {
	d.require("async")
	d.needs(70, 80)
	switch form := d.require("ca cg commit_group wait_group wait_all"); form {
	case "commit_group":
		d.in.run = func(w *warp, _ *instruction, active mask) { w.commitCopies(active) }
	case "wait_group":
		newest := d.immediate(1 << 16)
		d.in.run = func(w *warp, _ *instruction, active mask) { w.awaitCopies(active, newest) }
	case "wait_all":
		d.in.run = func(w *warp, _ *instruction, active mask) {
			w.commitCopies(active)
			w.awaitCopies(active, 0)
		}
	default:
		d.startCopy(form == "cg")
	}
}

func (d *decoder) startCopy(bypassL1 bool) {
	if d.require("shared global") != "shared" || d.require("shared global") != "global" {
		d.failf("copies only from .global to .shared")
	}
	d.prefetchHint()
	to, from, size := d.pointer(sharedSpace), d.pointer(globalSpace), d.immediate(16)
	if size != 16 && (bypassL1 || size != 4 && size != 8) {
		d.failf("cannot copy %d bytes", size)
	}
	if len(d.operands) > 0 {
		d.sources(untyped(32))
	} else {
		d.in.src = append(d.in.src, d.constant(size))
	}
	d.in.run = func(w *warp, in *instruction, active mask) {
		targets, sources := to.bases(w, in, active), from.bases(w, in, active)
		lengths := &w.known(in.src[2], active, "a size").values
		for lane := range active.lanes() {
			w.lane = lane
			target := to.address(targets[lane])
			w.copyAndPad(w.locate(sharedSpace, target, size, writes|deferred), from.address(sources[lane]), lengths[lane])
			w.copies = append(w.copies, pendingCopy{lane, w.groups[lane], target, size})
		}
		w.countConflicts(size)
	}
}

// copyAndPad fills target with n bytes of global memory and then zeros.
func (w *warp) copyAndPad(target []byte, source, n uint64) {
	size := uint64(len(target))
	if n > size {
		failf("source size %d exceeds the copy's %d", n, size)
	}
	if clear(target[n:]); n == 0 {
		return
	}
	if source%size != 0 {
		failf("misaligned access of %d bytes at %#x", size, source)
	}
	copy(target, w.inRegion(globalSpace, source, n, reads))
}

func (w *warp) commitCopies(active mask) {
	for lane := range active.lanes() {
		w.groups[lane]++
	}
}

// awaitCopies completes all committed groups but the newest few.
func (w *warp) awaitCopies(active mask, newest uint64) {
	left := w.copies[:0]
	for _, c := range w.copies {
		if active.has(c.lane) && c.group+newest < w.groups[c.lane] {
			w.shared.complete(c.address, c.size)
		} else {
			left = append(left, c)
		}
	}
	w.copies = left
}
