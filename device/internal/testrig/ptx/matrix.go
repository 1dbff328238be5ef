package ptx

import "encoding/binary"

// wholeWarp takes the modifiers of an instruction that all 32 lanes execute as one.
func (d *decoder) wholeWarp() {
	d.require("sync")
	d.require("aligned")
	d.in.meeting = meetLanes
}

// loadMatrix reads tiles of 8 rows of 16 bytes. Lane 8i+g points at row g of
// tile i, and lane 4g+t receives word t of that row in its register i.
func (d *decoder) loadMatrix() {
	d.needs(65, 75)
	d.wholeWarp()
	d.require("m8n8")
	d.require("b16")
	tiles, transposed := int(d.require("x1 x2 x4")[1]-'0'), d.flag("trans")
	for _, o := range d.vector(tiles) {
		d.write(o, untyped(32), exactly)
	}
	p := d.pointer(space(d.option("shared")))
	d.in.run = func(w *warp, in *instruction, active mask) {
		bases := p.bases(w, in, allLanes>>(warpSize-8*tiles))
		var out [4]vec
		for lane := range 8 * tiles {
			w.lane = lane
			address := p.address(bases[lane])
			if p.space == genericSpace {
				address -= genericBase(sharedSpace)
			}
			row, tile, g := w.locate(sharedSpace, address, 16, warpRead), &out[lane/8], lane%8
			for t := range 4 {
				word := uint64(binary.LittleEndian.Uint32(row[4*t:]))
				if transposed {
					tile[8*t+g/2] |= word & 0xffff << (g % 2 * 16)
					tile[8*t+4+g/2] |= word >> 16 << (g % 2 * 16)
				} else {
					tile[4*g+t] = word
				}
			}
		}
		w.countConflicts(16)
		w.setAll(in, out[:], active, allLanes)
	}
}

// A tileProduct is an mma of 8-bit integers: D = A × B + C with 8 columns.
type tileProduct struct {
	halves       int // A has 8 rows for each
	slabs        int // the sum runs over 16 terms for each
	signA, signB uint64
	saturate     bool
}

func (d *decoder) multiplyMatrices() {
	d.wholeWarp()
	p := tileProduct{halves: 2, slabs: 1}
	switch d.require("m8n8k16 m16n8k16 m16n8k32") {
	case "m8n8k16":
		d.needs(65, 75)
		p.halves = 1
	case "m16n8k32":
		p.slabs = 2
		fallthrough
	default:
		d.needs(70, 80)
	}
	if d.require("row col") != "row" || d.require("row col") != "col" {
		d.failf("only .row.col exists")
	}
	p.saturate = d.flag("satfinite")
	const types = "s32 s8 u8"
	sum, a, b, addend := d.scalar(types), d.scalar(types), d.scalar(types), d.scalar(types)
	if sum.bits != 32 || a.bits != 8 || b.bits != 8 || addend.bits != 32 {
		d.failf("takes 8-bit factors and 32-bit sums")
	}
	p.signA, p.signB = a.sign(), b.sign()
	for _, o := range d.vector(2 * p.halves) {
		d.write(o, sum, exactly)
	}
	for _, n := range []int{p.halves * p.slabs, p.slabs, 2 * p.halves} {
		for _, o := range d.vector(n) {
			d.read(o, sum, exactly)
		}
	}
	d.in.product, d.in.run = mmaProduct, p.run
}

// run follows the manual's fragments. With g = lane/4, t = lane%4 and byte j:
//
//	A register h + halves·s holds A[8h+g][16s+4t+j]
//	B register s            holds B[16s+4t+j][g]
//	C register 2h + i       holds C[8h+g][2t+i]
func (p tileProduct) run(w *warp, in *instruction, active mask) {
	firstB := p.halves * p.slabs
	firstC := firstB + p.slabs
	// Two columns share 64 bits, so that one multiplication serves both.
	var columns [32][4]uint64
	for s := range p.slabs {
		for lane, word := range w.source(in, firstB+s) {
			g, t := lane/4, lane%4
			for j := range 4 {
				columns[16*s+4*t+j][g/2] += extend(word>>(8*j)&0xff, p.signB) << (g % 2 * 32)
			}
		}
	}
	var out [4]vec
	for row := range 8 * p.halves {
		h, g := row/8, row%8
		var sums [4]uint64
		for s := range p.slabs {
			addRow(&sums, (*[4]uint64)(w.source(in, h+p.halves*s)[4*g:]), (*[16][4]uint64)(columns[16*s:]), p.signA)
		}
		for t, pair := range sums {
			even := int32(pair)
			odd := int32((pair - uint64(even)) >> 32)
			out[2*h][4*g+t] = p.add(even, w.source(in, firstC+2*h)[4*g+t])
			out[2*h+1][4*g+t] = p.add(odd, w.source(in, firstC+2*h+1)[4*g+t])
		}
	}
	w.setAll(in, out[:], active, negation(w.defined(in.src) == allLanes))
}

// addRow adds the products of 16 bytes of a row with four pairs of columns.
func addRow(sums, words *[4]uint64, columns *[16][4]uint64, sign uint64) {
	s0, s1, s2, s3 := sums[0], sums[1], sums[2], sums[3]
	for k := range columns {
		a, b := extend(words[k/4]>>(k%4*8)&0xff, sign), &columns[k]
		s0, s1, s2, s3 = s0+a*b[0], s1+a*b[1], s2+a*b[2], s3+a*b[3]
	}
	*sums = [4]uint64{s0, s1, s2, s3}
}

func (p tileProduct) add(product int32, addend uint64) uint64 {
	sum := int64(product) + int64(int32(addend))
	if p.saturate {
		return saturate32(sum)
	}
	return uint64(uint32(sum))
}
