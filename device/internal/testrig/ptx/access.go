package ptx

// A transfer is a load or a store of up to four elements.
type transfer struct {
	pointer
	element scalar
	count   int
	use     use
	keep    [4]uint64 // the bits of each register that is loaded
}

func (d *decoder) transfer(u use, spaces string) *transfer {
	t := &transfer{use: u, count: 1, element: d.scalar(memoryTypes)}
	if d.flag("volatile") {
		t.use |= strong
	}
	t.space = space(d.option(spaces))
	if v := d.option("v2 v4"); v != "" {
		t.count = int(v[1] - '0')
	}
	if t.size() > 16 {
		d.failf("a vector holds at most 128 bits")
	}
	return t
}

func (t *transfer) size() uint64 { return t.element.bytes() * uint64(t.count) }

func (d *decoder) elements(n int) []operand {
	if n == 1 && d.peek(0).form != vectorForm {
		return []operand{d.operand()}
	}
	return d.vector(n)
}

// prefetchHint takes the modifier that widens a read of global memory.
func (d *decoder) prefetchHint() {
	if d.option("L2::64B L2::128B") != "" {
		d.needs(74, 75)
	} else if d.flag("L2::256B") {
		d.needs(74, 80)
	}
}

func (d *decoder) load() {
	t := d.transfer(reads, "global const param shared local")
	if t.space == globalSpace && t.use&strong == 0 && d.flag("nc") {
		d.option("ca cg cs")
	} else if t.use&strong == 0 {
		d.option("ca cg cs lu cv")
	}
	d.prefetchHint()
	for i, o := range d.elements(t.count) {
		t.keep[i] = d.writeOrDiscard(o, t.element, orWider).ones()
	}
	t.pointer = d.pointer(t.space)
	if d.in.run = t.load; t.fixed && (t.space == paramSpace || t.space == constSpace) {
		d.in.run = t.broadcast
	}
}

func (t *transfer) load(w *warp, in *instruction, active mask) {
	bases, size, step, sign := t.bases(w, in, active), t.size(), t.element.bytes(), t.element.sign()
	var data [warpSize][]byte
	for lane := range active.lanes() {
		w.lane = lane
		data[lane] = w.locate(t.space, t.address(bases[lane]), size, t.use)
	}
	for i, dst := range in.dst {
		r, offset, keep := w.registers[dst], uint64(i)*step, t.keep[i]
		for lane := range active.lanes() {
			r.values[lane] = extend(getUint(data[lane][offset:], step), sign) & keep
		}
		r.defined |= active
	}
	w.countConflicts(size)
}

// broadcast is load for read-only memory at a fixed address.
func (t *transfer) broadcast(w *warp, in *instruction, active mask) {
	t.load(w, in, active&-active)
	for _, dst := range in.dst {
		r := w.registers[dst]
		value := r.values[active.first()]
		for lane := range active.lanes() {
			r.values[lane] = value
		}
		r.defined |= active
	}
}

func (d *decoder) store() {
	t := d.transfer(writes, "global param shared local")
	if t.use&strong == 0 {
		d.option("wb cg cs wt")
	}
	if t.pointer = d.pointer(t.space); t.space == paramSpace {
		d.failf("a kernel's parameters are read-only")
	}
	for _, o := range d.elements(t.count) {
		d.read(o, t.element, orWider)
	}
	if t.size() < 4 && (t.space == sharedSpace || t.space == genericSpace) {
		d.shared.narrowWrites = true
	}
	d.in.run = t.store
}

func (t *transfer) store(w *warp, in *instruction, active mask) {
	bases, size, step := t.bases(w, in, active), t.size(), t.element.bytes()
	var from [4]*vec
	for i, src := range in.src[1:] {
		from[i] = &w.known(src, active, "a value to store").values
	}
	for lane := range active.lanes() {
		w.lane = lane
		data := w.locate(t.space, t.address(bases[lane]), size, t.use)
		for i, values := range from[:t.count] {
			putUint(data[uint64(i)*step:], step, values[lane])
		}
	}
	w.countConflicts(size)
}
