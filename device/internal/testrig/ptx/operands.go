package ptx

// A fit says how a register's width must relate to an instruction's type.
type fit bool

const (
	exactly fit = false
	orWider fit = true // for ld, st and cvt
)

func (d *decoder) operand() operand {
	if len(d.operands) == 0 {
		d.failf("too few operands")
	}
	o := d.operands[0]
	d.operands = d.operands[1:]
	return o
}

// register checks a register against a type, and returns its own type too.
// Signed, unsigned and untyped registers of one width stand for one another.
func (d *decoder) register(name string, t scalar, f fit) (slot, scalar) {
	s := d.names.find(name)
	if !s.isRegister() {
		d.failf("%s is not a register", name)
	}
	own := s.variable.element
	if own.bits < t.bits || own.bits > t.bits && f == exactly {
		d.failf("wrong operand type: %s is %v, not %v", name, own, t)
	}
	if s.slot == noSlot {
		s.slot = d.newSlot(slotInfo{bits: own.bits})
	}
	return s.slot, own
}

func (d *decoder) plainName(o operand) string {
	if o.form != nameForm || o.negated || o.second != "" || o.value != 0 {
		d.failf("wrong kind of operand")
	}
	return o.name
}

func (d *decoder) write(o operand, t scalar, f fit) scalar {
	s, own := d.register(d.plainName(o), t, f)
	d.in.dst = append(d.in.dst, s)
	return own
}

// writeOrDiscard allows the sink, an underscore, as a destination.
func (d *decoder) writeOrDiscard(o operand, t scalar, f fit) scalar {
	if d.plainName(o) != "_" {
		return d.write(o, t, f)
	}
	d.in.dst = append(d.in.dst, d.newSlot(slotInfo{bits: t.bits}))
	return t
}

func (d *decoder) read(o operand, t scalar, f fit) {
	var s slot
	switch {
	case o.form != numberForm:
		s, _ = d.register(d.plainName(o), t, f)
	case t == predicate():
		s = d.constant(bit(o.value != 0))
	default:
		s = d.constant(o.value & t.ones())
	}
	d.in.src = append(d.in.src, s)
}

// signature takes one destination and then sources, of the given types.
func (d *decoder) signature(result scalar, sources ...scalar) {
	d.write(d.operand(), result, exactly)
	d.sources(sources...)
}

func (d *decoder) sources(types ...scalar) {
	for _, t := range types {
		d.read(d.operand(), t, exactly)
	}
}

// resultAndPredicate takes a destination of the form d or d|p.
func (d *decoder) resultAndPredicate(t scalar) {
	o := d.operand()
	second := o.second
	o.second = ""
	d.writeOrDiscard(o, t, exactly)
	if second != "" {
		d.writeOrDiscard(operand{name: second}, predicate(), exactly)
	}
}

// condition takes a predicate that may be negated, and returns what to XOR it with.
func (d *decoder) condition() mask {
	o := d.operand()
	invert := negation(o.negated)
	o.negated = false
	d.read(o, predicate(), exactly)
	d.in.numbers = append(d.in.numbers, uint64(invert))
	return invert
}

func (d *decoder) immediate(limit uint64) uint64 {
	o := d.operand()
	if o.form != numberForm || o.value > limit {
		d.failf("expected a constant from 0 to %d", limit)
	}
	d.in.numbers = append(d.in.numbers, o.value)
	return o.value
}

// vector takes n operands in braces.
func (d *decoder) vector(n int) []operand {
	o := d.operand()
	if o.form != vectorForm || len(o.parts) != n {
		d.failf("expected a vector of %d", n)
	}
	return o.parts
}

// peek returns the operand that is n ahead, or an empty one.
func (d *decoder) peek(n int) operand {
	if n < len(d.operands) {
		return d.operands[n]
	}
	return operand{}
}

// A pointer is an operand in brackets: a source plus an offset.
type pointer struct {
	space  space
	source int // index into the instruction's sources
	offset uint64
	wrap   uint64 // the bits that the register has
	fixed  bool   // every lane has the same address
}

func (d *decoder) pointer(sp space) pointer {
	o := d.operand()
	if o.form != addressForm {
		d.failf("expected an address")
	}
	p := pointer{space: sp, source: len(d.in.src), offset: o.value, wrap: ^uint64(0)}
	d.in.numbers = append(d.in.numbers, o.value)
	s := d.names.find(o.name)
	switch {
	case s.isRegister():
		t := untyped(64)
		if s.variable.element.bits == 32 && (sp == sharedSpace || sp == localSpace) {
			t = untyped(32)
		}
		d.read(operand{name: o.name}, t, exactly)
		p.wrap = t.ones()
		return p
	case s.variable == nil || sp != genericSpace && sp != s.variable.space:
		d.failf("%s is not a variable of that space", o.name)
	case s.inFrame:
		p.space = localSpace
	default:
		p.space = s.variable.space
	}
	p.fixed = true
	d.in.src = append(d.in.src, d.constant(d.addressOf(s)))
	return p
}

// bases returns the pointer's register, which must be set in the active lanes.
func (p *pointer) bases(w *warp, in *instruction, active mask) *vec {
	return &w.known(in.src[p.source], active, "an address").values
}

func (p *pointer) address(base uint64) uint64 { return (base + p.offset) & p.wrap }
