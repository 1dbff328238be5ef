package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"

	"btxminer/kernels/_asm/simd"
)

const (
	mixerPrime = 0x9e3779b9
	codeBias   = 6 // a code is a mantissa plus this, so that it fits a nibble
)

// extract emits the four stages of extraction. Every lane is a row of its own.
// VNNI multiplies whole operands, and plain AVX2 mantissas and factors.
func extract(t simd.Target) {
	mix(t)
	if t == simd.AVX512 {
		keystreamAVX512()
	} else {
		keystreamAVX2()
	}
	pick(t)
	decode(t, "decode", t == simd.AVX512)
	if t == simd.AVX2 {
		decode(t, "decodeFolded", true)
	}
}

// eachVector runs body on each vector of a line, and moves the pointers along.
func eachVector(t simd.Target, pointers []Mem, body func()) {
	if t.Bytes() == line {
		body()
		return
	}
	repeat("vector", line/t.Bytes(), func() {
		body()
		for _, p := range pointers {
			ADDQ(U8(t.Bytes()), p.Base)
		}
	})
}

// eachDraw runs body on both draws. It expects body to move on by one line.
func eachDraw(draws Mem, body func()) {
	repeat("draw", 2, func() {
		body()
		ADDQ(U32(drawBytes-line), draws.Base)
	})
}

func mix(t simd.Target) {
	simd.Leaf("mix"+t.String(), "func(d *draw, sums *squareSums, rowTerms *vector, columnTerms *[32]uint32, residual *leftBlock)")
	draw, sums, rowTerms, columnTerms, residual := pointer("d"), pointer("sums"), pointer("rowTerms"), pointer("columnTerms"), pointer("residual")
	prime, topNibble := t.Splat32(mixerPrime), t.Splat32(0xf0000000)
	eachVector(t, []Mem{draw, sums, rowTerms, residual}, func() {
		rowTerm, cell := t.Load(rowTerms), cellReader(t, residual)
		for word := range 4 {
			queue := t.Zero()
			for c := 8 * word; c < 8*word+8; c++ {
				terms := t.Op(VPADDD, rowTerm, broadcast(t, columnTerms.Offset(4*c)))
				y := t.Op(VPSUBD, terms, t.Op(VPADDD, sums.Offset(c*line), cell(c)))
				queue = t.Or(t.And(topNibble, t.Op(VPMULLD, prime, y)), t.Op(VPSRLD, U8(4), queue))
			}
			t.Move(queue, draw.Offset(drawQueue+word*line))
		}
		t.Move(t.Splat32(128), draw.Offset(drawPending))
	})
	leave()
}

// cellReader returns a function that widens column c of a left block.
func cellReader(t simd.Target, block Mem) func(c int) simd.Vec {
	cell := func(c int) simd.Vec {
		return t.Op(VPSRAD, U8(24), t.Op(VPSLLD, U8(24-c%4*8), t.Load(block.Offset(c/4*line))))
	}
	if t == simd.AVX512 {
		return cell
	}
	factor := t.Op(VPSRLD, U8(16), t.Load(block.Offset(leftFactors)))
	return func(c int) simd.Vec { return t.Op(VPMADDWD, factor, cell(c)) }
}

// A picker reads the keystream of two vectors of rows at once, since each
// nibble must wait for the verdict on the one before.
type picker struct {
	simd.Target
	stream        Mem // the current word
	draws         Mem
	offsets       [2]int
	flip, nibble  Mem
	widths, codes simd.Vec
}

// newPicker indexes its tables by nibble ^ 1. That puts a rejected nibble first,
// whose zeros VPSHUFB copies to the three idle bytes of each lane.
func newPicker(t simd.Target, draws Mem) picker {
	lookupTable := func(name string, accepted func(mantissa int) int) simd.Vec {
		at := func(i int) byte {
			if mantissa, ok := mantissas[i^1]; ok {
				return byte(accepted(mantissa))
			}
			return 0
		}
		if t == simd.AVX512 {
			return t.Load(table(t, name, func(i int) uint32 { return uint32(at(i)) }))
		}
		return t.Load(byteTable(t, name, at))
	}
	p := picker{Target: t, stream: Mem{Base: GP64()}, draws: draws, offsets: [2]int{0, drawBytes}}
	if t == simd.AVX2 {
		p.offsets[1] = t.Bytes()
		p.nibble = table(t, "nibble", func(int) uint32 { return 15 })
	}
	p.flip = table(t, "flip", func(int) uint32 { return 0x11111111 })
	p.widths = lookupTable("widths", func(int) int { return 4 })
	p.codes = lookupTable("codes", func(mantissa int) int { return mantissa + codeBias })
	return p
}

func pick(t simd.Target) {
	simd.Leaf("pick"+t.String(), "func(draws *drawPair) (done bool)")
	p, done := newPicker(t, pointer("draws")), GP8()
	MOVB(U8(1), done)
	block := func() {
		MOVQ(p.draws.Base, p.stream.Base)
		repeat("word", 16, func() {
			p.test(p.word())
			JZ(LabelRef("full"))
			ADDQ(U8(line), p.stream.Base)
		})
		MOVB(U8(0), done)
		Label("full")
	}
	if t == simd.AVX512 {
		block()
	} else {
		repeat("draw", 2, func() {
			block()
			ADDQ(U32(drawBytes), p.draws.Base)
		})
	}
	Store(done, ReturnIndex(0))
	leave()
}

// word spends eight nibbles of each row's keystream, and returns a vector that
// is zero once every row is full.
func (p picker) word() simd.Vec {
	var ways [2]struct{ stream, mixers, codes, bits simd.Vec }
	for i, offset := range p.offsets {
		w := &ways[i]
		w.stream = p.Xor(p.flip, p.Load(p.stream.Offset(offset+drawStream)))
		w.mixers, w.codes, w.bits = p.Load(p.draws.Offset(offset+drawQueue)), p.Zero(), p.Zero()
	}
	for nibble := range 8 {
		for i := range ways {
			w := &ways[i]
			width, code := p.judge(p.Xor(w.stream, w.mixers))
			if nibble < 7 {
				VPSRLVD(width, w.mixers, w.mixers)
				VPSRLD(U8(4), w.stream, w.stream)
			}
			w.codes = p.Or(w.codes, p.Op(VPSLLVD, w.bits, code))
			VPADDD(width, w.bits, w.bits)
		}
	}
	full := p.Splat32(32)
	return p.Or(p.rotate(0, ways[0].codes, ways[0].bits, full), p.rotate(1, ways[1].codes, ways[1].bits, full))
}

// judge returns 4 and the code of each lane's low nibble, or zeros if it is rejected.
func (p picker) judge(x simd.Vec) (width, code simd.Vec) {
	if p.Target == simd.AVX512 {
		return p.Op(VPERMD, p.widths, x), p.Op(VPERMD, p.codes, x)
	}
	x = p.And(p.nibble, x)
	return p.Op(VPSHUFB, x, p.widths), p.Op(VPSHUFB, x, p.codes)
}

// rotate drops the spent mixers from the bottom of each 128-bit queue, pushes
// as many codes on its top, and returns the bits that are still pending.
func (p picker) rotate(way int, codes, bits, full simd.Vec) simd.Vec {
	draw := p.draws.Offset(p.offsets[way])
	pending := p.Load(draw.Offset(drawPending))
	VPMINUD(pending, bits, bits)
	VPSUBD(bits, pending, pending)
	p.Move(pending, draw.Offset(drawPending))
	rest, above := p.Op(VPSUBD, bits, full), codes
	for word := 3; word >= 0; word-- {
		old := p.Load(draw.Offset(drawQueue + word*line))
		p.Move(p.Or(p.Op(VPSRLVD, bits, old), p.Op(VPSLLVD, rest, above)), draw.Offset(drawQueue+word*line))
		above = old
	}
	return pending
}

// test sets the zero flag if v is zero.
func (p picker) test(v simd.Vec) {
	if p.Target == simd.AVX2 {
		VPTEST(v, v)
		return
	}
	nonzero := K()
	VPTESTMD(v, v, nonzero)
	KORTESTW(nonzero, nonzero)
}

func decode(t simd.Target, name string, folded bool) {
	simd.Leaf(name+t.String(), "func(out *leftBlock, d *draw, scales *vector)")
	out, draw, scales := pointer("out"), pointer("d"), pointer("scales")
	lowNibbles := t.Splat32(0x0f0f0f0f)
	var widen [2]Mem // each takes two bytes of a lane to 16 bits
	for half, part := range []string{"Low", "High"} {
		widen[half] = byteTable(t, name+part, func(i int) byte { return byte(i&^3 | 2*half | i>>1&1 | i&1<<7) })
	}
	eachVector(t, []Mem{out, draw, scales}, func() {
		scale, bias, factors := t.Load(scales), t.Splat32(codeBias*0x01010101), t.Splat32(0x00010001)
		if folded {
			VPSLLVD(scale, bias, bias)
		} else {
			VPSLLVD(scale, factors, factors)
		}
		t.Move(factors, out.Offset(leftFactors))
		for step := range steps {
			codes := splitNibbles(t, t.Op(VPSHUFB, widen[step%2], t.Load(draw.Offset(drawQueue+step/2*line))), lowNibbles)
			if folded {
				VPSLLVD(scale, codes, codes) // at most 96, so no bit leaves its byte
			}
			t.Move(t.Op(VPSUBB, bias, codes), out.Offset(step*line))
		}
	})
	leave()
}
