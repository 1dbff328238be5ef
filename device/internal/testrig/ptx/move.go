package ptx

import (
	"math"
	"strings"
)

func copyLanes(d, a, _, _ *vec) { *d = *a }

func (d *decoder) move() {
	t := d.scalar("pred " + valueTypes)
	switch {
	case t == predicate():
		d.signature(t, t)
		d.in.run = func(w *warp, in *instruction, active mask) { w.setTruth(in.dst[0], active, w.truth(in.src[0])) }
	case d.peek(0).form == vectorForm:
		d.unpack(t)
	case d.peek(1).form == vectorForm:
		d.pack(t)
	default:
		d.write(d.operand(), t, exactly)
		if o := d.operand(); !d.readSpecial(o, t) && d.readVariable(o, t) == nil {
			d.read(o, t, exactly)
		}
		d.in.compute = copyLanes
	}
}

// readVariable takes the address of a variable, if that is what o names.
func (d *decoder) readVariable(o operand, t scalar) *variable {
	if o.form != nameForm {
		return nil
	}
	s := d.names.find(d.plainName(operand{name: o.name, second: o.second, negated: o.negated}))
	if s.variable == nil || s.isRegister() {
		return nil
	}
	if s.inFrame {
		d.failf("the address of a call's parameter is not supported")
	}
	address := d.addressOf(s) + o.value
	if t.bits < 32 || address > t.ones() {
		d.failf("wrong operand type: the address of %s does not fit %v", o.name, t)
	}
	d.in.src = append(d.in.src, d.constant(address))
	return s.variable
}

// readSpecial takes a special register, if that is what o names.
func (d *decoder) readSpecial(o operand, t scalar) bool {
	value := special(o.name)
	if value == nil {
		return false
	}
	name := d.plainName(o)
	if t.bits > 32 {
		d.failf("wrong operand type: %s is .u32, not %v", name, t)
	}
	if d.specials[name] == noSlot {
		d.specials[name] = d.newSlot(slotInfo{class: specialSlot, name: name, special: value})
	}
	d.in.src = append(d.in.src, d.specials[name])
	return true
}

func special(name string) func(w *warp, lane int) uint64 {
	switch name {
	case "%laneid":
		return func(_ *warp, lane int) uint64 { return uint64(lane) }
	case "%lanemask_lt":
		return func(_ *warp, lane int) uint64 { return 1<<lane - 1 }
	case "WARP_SZ":
		return func(*warp, int) uint64 { return warpSize }
	}
	name, letter, _ := strings.Cut(name, ".")
	axis := strings.Index("xyz", letter)
	if len(letter) != 1 || axis < 0 {
		return nil
	}
	switch name {
	case "%tid":
		return func(w *warp, lane int) uint64 { return w.threads.point(uint64(w.thread(lane)))[axis] }
	case "%ntid":
		return func(w *warp, _ int) uint64 { return w.threads[axis] }
	case "%ctaid":
		return func(w *warp, _ int) uint64 { return w.block[axis] }
	case "%nctaid":
		return func(w *warp, _ int) uint64 { return w.grid[axis] }
	}
	return nil
}

// partOf returns the type of each element when t is split into a vector.
func (d *decoder) partOf(t scalar, vector operand) scalar {
	n := uint(len(vector.parts))
	if t.kind != 'b' || n != 2 && n != 4 || t.bits/n < 8 {
		d.failf("cannot be split in %d", n)
	}
	return untyped(t.bits / n)
}

func (d *decoder) unpack(t scalar) {
	vector := d.operand()
	part := d.partOf(t, vector)
	for _, o := range vector.parts {
		d.writeOrDiscard(o, part, exactly)
	}
	d.sources(t)
	d.in.run = func(w *warp, in *instruction, active mask) {
		var out vec
		for n, dst := range in.dst {
			for i, v := range w.source(in, 0) {
				out[i] = v >> (uint(n) * part.bits) & part.ones()
			}
			w.set(dst, &out, active, w.defined(in.src))
		}
	}
}

func (d *decoder) pack(t scalar) {
	d.signature(t)
	vector := d.operand()
	part := d.partOf(t, vector)
	for _, o := range vector.parts {
		d.read(o, part, exactly)
	}
	d.in.run = func(w *warp, in *instruction, active mask) {
		var out vec
		for n := range in.src {
			for i, v := range w.source(in, n) {
				out[i] |= v << (uint(n) * part.bits)
			}
		}
		w.set(in.dst[0], &out, active, w.defined(in.src))
	}
}

// convert extends its result to the width of the destination register.
func (d *decoder) convert() {
	const types = "u8 s8 " + integerTypes
	saturate, to, from := d.flag("sat"), d.scalar(types), d.scalar(types)
	keep := d.write(d.operand(), to, orWider).ones()
	if o := d.operand(); !d.readSpecial(o, from) {
		d.read(o, from, orWider)
	}
	fromOnes, fromSign, toOnes, toSign := from.ones(), from.sign(), to.ones(), to.sign()
	if !saturate {
		d.in.compute = func(d, a, _, _ *vec) {
			for i := range d {
				d[i] = extend(extend(a[i]&fromOnes, fromSign)&toOnes, toSign) & keep
			}
		}
		return
	}
	d.in.compute = each(func(a, _, _ uint64) uint64 {
		if a = extend(a&fromOnes, fromSign); from.signed() && a > math.MaxInt64 {
			return uint64(max(int64(a), int64(-toSign))) & keep
		}
		return min(a, toOnes-toSign)
	})
}

func (d *decoder) convertAddress() {
	toSpace, sp, t := d.flag("to"), space(d.require("global const shared local")), d.scalar("u64")
	d.write(d.operand(), t, exactly)
	o := d.operand()
	if v := d.readVariable(o, t); v == nil {
		d.read(o, t, exactly)
	} else if toSpace || v.space != sp {
		d.failf("%s is not an address of that space", v.name)
	}
	base := genericBase(sp)
	if toSpace {
		base = -base
	}
	d.in.src = append(d.in.src, d.constant(base))
	d.in.compute = each(func(a, base, _ uint64) uint64 { return a + base })
}
