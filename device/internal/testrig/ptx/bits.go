package ptx

import (
	"math"
	"math/bits"
)

func (d *decoder) logic(name string) {
	t := d.scalar("pred " + bitTypes)
	if d.signature(t, t); name == "not" {
		name, d.in.src = "xor", append(d.in.src, d.constant(t.ones()))
	} else {
		d.sources(t)
	}
	switch {
	case t == predicate():
		d.in.run = func(w *warp, in *instruction, active mask) {
			w.setTruth(in.dst[0], active, combine(name, w.truth(in.src[0]), w.truth(in.src[1])))
		}
	case name == "and":
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = a[i] & b[i]
			}
		}
	case name == "or":
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = a[i] | b[i]
			}
		}
	default:
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = a[i] ^ b[i]
			}
		}
	}
}

// lookUpLogic treats its table as a tree of choices on a, b and c.
func (d *decoder) lookUpLogic() {
	d.needs(43, 50)
	t := d.scalar("b32")
	d.signature(t, t, t, t)
	table := d.immediate(0xff)
	var row [8]uint64
	for i := range row {
		row[i] = table >> i & 1 * math.MaxUint32
	}
	d.in.compute = func(d, a, b, c *vec) {
		for i := range d {
			d[i] = choose(a[i],
				choose(b[i], choose(c[i], row[7], row[6]), choose(c[i], row[5], row[4])),
				choose(b[i], choose(c[i], row[3], row[2]), choose(c[i], row[1], row[0])))
		}
	}
}

func choose(by, set, unset uint64) uint64 { return unset ^ by&(set^unset) }

// shift relies on Go, like PTX, shifting everything out when the count is too large.
func (d *decoder) shift(left bool) {
	types := valueTypes
	if left {
		types = bitTypes
	}
	t := d.scalar(types)
	d.signature(t, t, untyped(32))
	sign, ones := t.sign(), t.ones()
	switch {
	case left:
		d.in.compute = func(d, a, n, _ *vec) {
			for i := range d {
				d[i] = a[i] << n[i] & ones
			}
		}
	case t.signed():
		d.in.compute = func(d, a, n, _ *vec) {
			for i := range d {
				d[i] = uint64(int64(extend(a[i], sign))>>n[i]) & ones
			}
		}
	default:
		d.in.compute = func(d, a, n, _ *vec) {
			for i := range d {
				d[i] = a[i] >> n[i]
			}
		}
	}
}

func (d *decoder) funnelShift() {
	left, wrap, t := d.require("l r") == "l", d.require("wrap clamp") == "wrap", d.scalar("b32")
	d.signature(t, t, t, t)
	switch {
	case left && wrap:
		d.in.compute = func(d, lo, hi, n *vec) {
			for i := range d {
				d[i] = (hi[i]<<32 | lo[i]) << (n[i] & 31) >> 32
			}
		}
	case left:
		d.in.compute = each(func(lo, hi, n uint64) uint64 { return (hi<<32 | lo) << min(n, 32) >> 32 })
	case wrap:
		d.in.compute = func(d, lo, hi, n *vec) {
			for i := range d {
				d[i] = (hi[i]<<32 | lo[i]) >> (n[i] & 31) & math.MaxUint32
			}
		}
	default:
		d.in.compute = each(func(lo, hi, n uint64) uint64 { return (hi<<32 | lo) >> min(n, 32) & math.MaxUint32 })
	}
}

func (d *decoder) wholeWord(name string) {
	t := d.scalar("b32 b64")
	unused := 64 - uint64(t.bits)
	switch name {
	case "popc":
		d.signature(untyped(32), t)
		d.in.compute = each(func(a, _, _ uint64) uint64 { return uint64(bits.OnesCount64(a)) })
	case "clz":
		d.signature(untyped(32), t)
		d.in.compute = each(func(a, _, _ uint64) uint64 { return uint64(bits.LeadingZeros64(a)) - unused })
	default:
		d.signature(t, t)
		d.in.compute = each(func(a, _, _ uint64) uint64 { return bits.Reverse64(a) >> unused })
	}
}

func (d *decoder) extractField() {
	t := d.scalar("u32 s32 u64 s64")
	d.signature(t, t, untyped(32), untyped(32))
	if !t.signed() {
		d.in.compute = func(d, a, at, n *vec) {
			for i := range d {
				d[i] = a[i] >> (at[i] & 0xff) & (1<<(n[i]&0xff) - 1)
			}
		}
		return
	}
	sign, ones := t.sign(), t.ones()
	d.in.compute = each(func(a, at, n uint64) uint64 {
		if n = min(n&0xff, 64); n == 0 {
			return 0
		}
		field := int64(extend(a, sign)) >> (at & 0xff)
		return uint64(field<<(64-n)>>(64-n)) & ones
	})
}

func (d *decoder) insertField() {
	t := d.scalar("b32 b64")
	d.signature(t, t, t, untyped(32), untyped(32))
	d.in.run = func(w *warp, in *instruction, active mask) {
		field, into, at, n := w.source(in, 0), w.source(in, 1), w.source(in, 2), w.source(in, 3)
		var out vec
		for i := range out {
			place := (uint64(1)<<(n[i]&0xff) - 1) << (at[i] & 0xff) & t.ones()
			out[i] = choose(place, field[i]<<(at[i]&0xff), into[i])
		}
		w.set(in.dst[0], &out, active, w.defined(in.src))
	}
}

// permute has the generic mode only: each nibble of c picks a byte of b:a, and
// its top bit asks for that byte's sign instead. A source that no nibble picks
// may be undefined.
func (d *decoder) permute() {
	t := d.scalar("b32")
	d.signature(t, t, t, t)
	d.in.run = func(w *warp, in *instruction, active mask) {
		a, b, c := w.source(in, 0), w.source(in, 1), w.source(in, 2)
		var out vec
		for i := range out {
			bytes, by := b[i]<<32|a[i], c[i]
			out[i] = pickByte(bytes, by) | pickByte(bytes, by>>4)<<8 | pickByte(bytes, by>>8)<<16 | pickByte(bytes, by>>12)<<24
		}
		defined := w.defined(in.src[2:])
		for source, onlyTheOther := range [...]uint64{0x4444, 0} {
			for lane := range (^w.registers[in.src[source]].defined).lanes() {
				defined &^= mask(bit(c[lane]&0x4444 != onlyTheOther)) << lane
			}
		}
		w.set(in.dst[0], &out, active, defined)
	}
}

func pickByte(bytes, nibble uint64) uint64 {
	return uint64(uint8(int8(bytes>>(nibble&7*8)) >> (nibble >> 3 & 1 * 7)))
}
