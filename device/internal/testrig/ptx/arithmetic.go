package ptx

import (
	"math"
	"math/bits"
)

// A lanewise function computes d from up to three sources in all 32 lanes.
type lanewise func(d, a, b, c *vec)

// each applies f to every lane. That costs a call a lane, so the instructions
// that kernels are mostly made of have loops of their own.
func each(f func(a, b, c uint64) uint64) lanewise {
	return func(d, a, b, c *vec) {
		for i := range d {
			d[i] = f(a[i], b[i], c[i])
		}
	}
}

const carryTypes = "u32 s32 u64 s64"

func (d *decoder) addOrSubtract(name string) {
	subtract, carryIn, carryOut := name[:3] == "sub", len(name) == 4, d.flag("cc")
	if carryIn || carryOut {
		t := d.scalar(carryTypes)
		d.signature(t, t, t)
		d.carryChain(t, subtract, carryIn, carryOut, func(a, _ uint64) uint64 { return a })
		return
	}
	if d.flag("sat") {
		t := d.scalar("s32")
		d.signature(t, t, t)
		direction := 1 - 2*int64(bit(subtract))
		d.in.compute = each(func(a, b, _ uint64) uint64 {
			return saturate32(int64(int32(a)) + direction*int64(int32(b)))
		})
		return
	}
	t := d.scalar(integerTypes)
	d.signature(t, t, t)
	ones := t.ones()
	if subtract {
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = (a[i] - b[i]) & ones
			}
		}
	} else {
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = (a[i] + b[i]) & ones
			}
		}
	}
}

func saturate32(v int64) uint64 { return uint64(uint32(min(max(v, math.MinInt32), math.MaxInt32))) }

// carryChain adds the last source to term(first source, second source), or
// subtracts it, through the condition code.
func (d *decoder) carryChain(t scalar, subtract, carryIn, carryOut bool, term func(a, b uint64) uint64) {
	last := len(d.in.src) - 1
	if d.in.src = append(d.in.src, noSlot); carryIn {
		d.in.src[last+1] = d.carry
	}
	if carryOut {
		d.in.dst = append(d.in.dst, d.carry)
	}
	step := bits.Add64
	if subtract {
		step = bits.Sub64
	}
	d.in.run = func(w *warp, in *instruction, active mask) {
		a, b, addend, carry := w.source(in, 0), w.source(in, 1), w.source(in, last), w.source(in, last+1)
		var out [2]vec
		for i := range warpSize {
			sum, over := step(term(a[i], b[i]), addend[i], carry[i])
			out[0][i], out[1][i] = sum&t.ones(), over|sum>>t.bits&1
		}
		w.setAll(in, out[:], active, w.defined(in.src))
	}
}

// highProduct returns the upper half of a product of two values of a type.
func highProduct(t scalar) func(a, b uint64) uint64 {
	sign, ones := t.sign(), t.ones()
	if t.bits < 64 {
		return func(a, b uint64) uint64 { return extend(a, sign) * extend(b, sign) >> t.bits & ones }
	}
	return func(a, b uint64) uint64 {
		high, _ := bits.Mul64(a, b)
		return high - bit(a&sign != 0)*b - bit(b&sign != 0)*a
	}
}

func (d *decoder) multiply(name string) {
	half := d.require("lo hi wide")
	carryIn, carryOut := name == "madc", name != "mul" && d.flag("cc")
	types := integerTypes
	if carryIn || carryOut {
		types = carryTypes
	}
	t := d.scalar(types)
	result := t
	if half == "wide" {
		if result = t.doubled(); t.bits == 64 || carryIn || carryOut {
			d.failf("has no wide form")
		}
	}
	if d.signature(result, t, t); name != "mul" {
		d.sources(result)
	}
	sign, ones, high := t.sign(), result.ones(), highProduct(t)
	switch {
	case (carryIn || carryOut) && half == "hi":
		d.carryChain(t, false, carryIn, carryOut, high)
	case carryIn || carryOut:
		d.carryChain(t, false, carryIn, carryOut, func(a, b uint64) uint64 { return a * b & ones })
	case half == "hi":
		d.in.compute = each(func(a, b, c uint64) uint64 { return (high(a, b) + c) & ones })
	case half == "wide" && t.signed():
		d.in.compute = each(func(a, b, c uint64) uint64 { return (extend(a, sign)*extend(b, sign) + c) & ones })
	default:
		d.in.compute = func(d, a, b, c *vec) {
			for i := range d {
				d[i] = (a[i]*b[i] + c[i]) & ones
			}
		}
	}
}

func (d *decoder) multiply24(add bool) {
	drop := 16 * bit(d.require("lo hi") == "hi")
	t := d.scalar("u32 s32")
	if d.signature(t, t, t); add {
		d.sources(t)
	}
	factor := scalar{t.kind, 24}
	sign, ones := factor.sign(), factor.ones()
	d.in.compute = each(func(a, b, c uint64) uint64 {
		return (extend(a&ones, sign)*extend(b&ones, sign)>>drop + c) & math.MaxUint32
	})
}

// divide leaves the result undefined where the divisor is zero.
func (d *decoder) divide(remainder bool) {
	t := d.scalar(integerTypes)
	d.signature(t, t, t)
	sign, ones := t.sign(), t.ones()
	d.in.run = func(w *warp, in *instruction, active mask) {
		a, b, defined := w.source(in, 0), w.source(in, 1), w.defined(in.src)
		var out vec
		for i := range active.lanes() {
			switch {
			case b[i] == 0:
				defined &^= 1 << i
			case t.signed():
				out[i] = uint64(int64(extend(a[i], sign)) / int64(extend(b[i], sign)))
			default:
				out[i] = a[i] / b[i]
			}
			if remainder {
				out[i] = a[i] - out[i]*b[i]
			}
			out[i] &= ones
		}
		w.set(in.dst[0], &out, active, defined)
	}
}

func (d *decoder) changeSign(onlyNegative bool) {
	t := d.scalar("s16 s32 s64")
	d.signature(t, t)
	sign, ones := t.sign(), t.ones()
	d.in.compute = each(func(a, _, _ uint64) uint64 {
		if onlyNegative && a&sign == 0 {
			return a
		}
		return -a & ones
	})
}

// extreme flips the sign bits, which orders signed values as unsigned ones.
func (d *decoder) extreme(greater bool) {
	t := d.scalar(integerTypes)
	d.signature(t, t, t)
	sign := t.sign()
	if greater {
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = max(a[i]^sign, b[i]^sign) ^ sign
			}
		}
	} else {
		d.in.compute = func(d, a, b, _ *vec) {
			for i := range d {
				d[i] = min(a[i]^sign, b[i]^sign) ^ sign
			}
		}
	}
}

func (d *decoder) dotProduct(pairs bool) {
	d.needs(50, 61)
	left, right, word := d.scalar("u32 s32"), d.scalar("u32 s32"), untyped(32)
	d.signature(word, word, word, word)
	signA, signB := left.sign()>>24, right.sign()>>24
	if pairs {
		from := 16 * bit(d.require("lo hi") == "hi")
		d.in.compute = each(func(a, b, c uint64) uint64 {
			c += extend(a&0xffff, signA<<8) * extend(b>>from&0xff, signB)
			c += extend(a>>16, signA<<8) * extend(b>>from>>8&0xff, signB)
			return c & math.MaxUint32
		})
		return
	}
	d.in.product = dp4aProduct
	d.in.compute = func(d, a, b, c *vec) {
		for i := range d {
			x, y := a[i], b[i]
			d[i] = (c[i] + extend(x&0xff, signA)*extend(y&0xff, signB) +
				extend(x>>8&0xff, signA)*extend(y>>8&0xff, signB) +
				extend(x>>16&0xff, signA)*extend(y>>16&0xff, signB) +
				extend(x>>24, signA)*extend(y>>24, signB)) & math.MaxUint32
		}
	}
}
