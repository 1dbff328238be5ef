package ptx

// atomic serves the lanes from the highest down: the order is unspecified, and
// ascending would hide a kernel that counts on it.
func (d *decoder) atomic(returnsOld bool) {
	if d.option("relaxed acquire release acq_rel") != "" {
		d.needs(60, 70)
	}
	if d.option("cta gpu sys") != "" {
		d.needs(50, 60)
	}
	operations := "add inc dec min max and or xor"
	if returnsOld {
		operations += " exch cas"
	}
	sp, op := space(d.option("global shared")), d.require(operations)
	t := d.scalar(atomicTypes(op))
	if returnsOld {
		d.writeOrDiscard(d.operand(), t, exactly)
	}
	p := d.pointer(sp)
	if d.sources(t); op == "cas" {
		d.sources(t)
	}
	d.in.run = func(w *warp, in *instruction, active mask) {
		bases := p.bases(w, in, active)
		b, c := w.known(in.src[1], active, "an operand"), w.known(in.src[len(in.src)-1], active, "an operand")
		var old [1]vec
		for lane := warpSize - 1; lane >= 0; lane-- {
			if active.has(lane) {
				w.lane = lane
				data := w.locate(p.space, p.address(bases[lane]), t.bytes(), reads|writes|strong)
				old[0][lane] = getUint(data, t.bytes())
				putUint(data, t.bytes(), update(op, old[0][lane], b.values[lane], c.values[lane], t.sign()))
			}
		}
		w.countConflicts(t.bytes())
		w.setAll(in, old[:], active, allLanes)
	}
}

func atomicTypes(op string) string {
	switch op {
	case "add":
		return "u32 s32 u64"
	case "inc", "dec":
		return "u32"
	case "min", "max":
		return "u32 s32 u64 s64"
	default:
		return "b32 b64"
	}
}

func update(op string, old, b, c, sign uint64) uint64 {
	switch op {
	case "add":
		return old + b
	case "inc":
		return (old + 1) * bit(old < b)
	case "dec":
		return min(old-1, b)
	case "min":
		return min(old^sign, b^sign) ^ sign
	case "max":
		return max(old^sign, b^sign) ^ sign
	case "and":
		return old & b
	case "or":
		return old | b
	case "xor":
		return old ^ b
	case "cas":
		return choose(-bit(old == b), c, old)
	default:
		return b
	}
}
