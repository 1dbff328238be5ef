package ptx

// A truth is a predicate's value in every lane.
type truth struct{ holds, defined mask }

// combine applies and, or or xor. Where one side settles the result, the other
// may be undefined: compilers rely on that.
func combine(op string, a, b truth) truth {
	both := a.defined & b.defined
	switch op {
	case "and":
		return truth{a.holds & b.holds, both | a.defined&^a.holds | b.defined&^b.holds}
	case "or":
		return truth{a.holds | b.holds, both | a.defined&a.holds | b.defined&b.holds}
	default:
		return truth{a.holds ^ b.holds, both}
	}
}

func (t truth) flipped(lanes mask) truth { return truth{t.holds ^ lanes, t.defined} }

// A relation is a comparison in terms of equality or of less-than.
type relation struct{ ordered, swapped, negated bool }

func (d *decoder) relation() (relation, scalar) {
	switch name := d.require("eq ne lt le gt ge lo ls hi hs"); name {
	case "eq", "ne":
		return relation{negated: name == "ne"}, d.scalar(valueTypes)
	case "lt", "le", "gt", "ge":
		return relation{true, name == "gt" || name == "le", name[1] == 'e'}, d.scalar(integerTypes)
	default:
		return relation{true, name == "hi" || name == "ls", name[1] == 's'}, d.scalar("u16 u32 u64")
	}
}

func (r relation) holds(a, b *vec, sign uint64) (m mask) {
	if r.swapped {
		a, b = b, a
	}
	if r.ordered {
		for i := range a {
			m |= mask(bit(a[i]^sign < b[i]^sign)) << i
		}
	} else {
		for i := range a {
			m |= mask(bit(a[i] == b[i])) << i
		}
	}
	return m ^ negation(r.negated)
}

func (d *decoder) setPredicate() {
	r, t := d.relation()
	op := d.option("and or xor")
	d.resultAndPredicate(predicate())
	d.sources(t, t)
	var invert mask
	if op != "" {
		invert = d.condition()
	} else {
		op, d.in.src = "xor", append(d.in.src, noSlot)
	}
	d.in.run = func(w *warp, in *instruction, active mask) {
		result := truth{r.holds(w.source(in, 0), w.source(in, 1), t.sign()), w.defined(in.src[:2])}
		other := w.truth(in.src[2]).flipped(invert)
		for _, dst := range in.dst {
			w.setTruth(dst, active, combine(op, result, other))
			result = result.flipped(allLanes)
		}
	}
}

func (d *decoder) selectValue() {
	t := d.scalar(valueTypes)
	d.signature(t, t, t, predicate())
	d.in.run = func(w *warp, in *instruction, active mask) {
		a, b, by := w.registers[in.src[0]], w.registers[in.src[1]], w.truth(in.src[2])
		var out vec
		for i := range out {
			out[i] = choose(-uint64(by.holds>>i&1), a.values[i], b.values[i])
		}
		w.set(in.dst[0], &out, active, by.defined&(by.holds&a.defined|^by.holds&b.defined))
	}
}
