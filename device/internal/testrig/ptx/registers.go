package ptx

// A register holds values or, if it is a predicate, a mask. Compilers move and
// combine registers that were never set, so that is no fault: the result is
// undefined too, and the fault comes when it is stored or steers the kernel.
type register struct {
	values  vec
	holds   mask
	defined mask
}

func constantRegister(value uint64) *register {
	r := &register{holds: negation(value != 0), defined: allLanes}
	for i := range r.values {
		r.values[i] = value
	}
	return r
}

func (w *warp) source(in *instruction, n int) *vec { return &w.registers[in.src[n]].values }

func (w *warp) truth(s slot) truth { return truth{w.registers[s].holds, w.registers[s].defined} }

// defined returns the lanes in which all the registers are.
func (w *warp) defined(slots []slot) mask {
	m := allLanes
	for _, s := range slots {
		m &= w.registers[s].defined
	}
	return m
}

// known returns a register that must be defined in the active lanes.
func (w *warp) known(s slot, active mask, role string) *register {
	r := w.registers[s]
	if missing := active &^ r.defined; missing != 0 {
		w.lane = missing.first()
		failf("%s comes from an uninitialised register or an undefined result", role)
	}
	return r
}

func (w *warp) set(s slot, values *vec, active, defined mask) {
	r := w.registers[s]
	r.defined = r.defined&^active | defined&active
	if active == w.alive {
		r.values = *values
		return
	}
	for lane := range active.lanes() {
		r.values[lane] = values[lane]
	}
}

func (w *warp) setAll(in *instruction, values []vec, active, defined mask) {
	for i, s := range in.dst {
		w.set(s, &values[i], active, defined)
	}
}

func (w *warp) setTruth(s slot, active mask, t truth) {
	r := w.registers[s]
	r.holds = r.holds&^active | t.holds&active
	r.defined = r.defined&^active | t.defined&active
}

func (w *warp) compute(in *instruction, active mask) {
	src := in.src[:3]
	a, b, c := w.registers[src[0]], w.registers[src[1]], w.registers[src[2]]
	defined := a.defined & b.defined & c.defined
	if active == w.alive {
		d := w.registers[in.dst[0]]
		in.compute(&d.values, &a.values, &b.values, &c.values)
		d.defined = defined
		return
	}
	in.compute(&w.scratch, &a.values, &b.values, &c.values)
	w.set(in.dst[0], &w.scratch, active, defined)
}
