package ptx

import (
	"strings"

	"golang.org/x/sys/cpu"
)

// vectorised holds AVX2 versions of the instructions that hashes and products
// are made of. The decoder's plain ones say what they mean.
var vectorised = map[string]lanewise{
	"and.b32": andLanes, "and.b64": andLanes,
	"or.b32": orLanes, "or.b64": orLanes,
	"xor.b32": xorLanes, "xor.b64": xorLanes,
	"add.s32": addLanes32, "add.u32": addLanes32,
	"shr.u32": shiftLanesRight, "shr.u64": shiftLanesRight, "shl.b32": shiftLanesLeft32,
	"shf.l.wrap.b32": funnelLanesLeft, "shf.r.wrap.b32": funnelLanesRight, "shf.r.clamp.b32": funnelLanesRightClamped,
	"dp4a.s32.s32": dotLanes,
}

// vectorise puts them in place of a kernel's own.
func (k *kernel) vectorise() {
	if !cpu.X86.HasAVX2 {
		return
	}
	for i := range k.code {
		in := &k.code[i]
		if fast := vectorised[in.opcode]; fast != nil {
			in.compute = fast
		} else if in.product == mmaProduct && strings.HasSuffix(in.opcode, ".col.s32.s8.s8.s32") {
			in.run = multiplyTiles
		}
	}
}

// multiplyTiles is tileProduct.run for signed bytes that do not saturate.
func multiplyTiles(w *warp, in *instruction, active mask) {
	halves := len(in.dst) / 2
	firstC := len(in.src) - 2*halves
	slabs := firstC / (halves + 1)
	var out [4]vec
	for h := range halves {
		out[2*h], out[2*h+1] = *w.source(in, firstC+2*h), *w.source(in, firstC+2*h+1)
		for s := range slabs {
			addTile(&out[2*h], &out[2*h+1], w.source(in, h+halves*s), w.source(in, halves*slabs+s))
		}
	}
	w.setAll(in, out[:], active, negation(w.defined(in.src) == allLanes))
}

// addTile adds a product of 8 rows, 8 columns and 16 terms to its even and odd columns.
//
//go:noescape
func addTile(even, odd, a, b *vec)

func andLanes(d, a, b, c *vec)
func orLanes(d, a, b, c *vec)
func xorLanes(d, a, b, c *vec)
func addLanes32(d, a, b, c *vec)
func shiftLanesRight(d, a, b, c *vec)
func shiftLanesLeft32(d, a, b, c *vec)
func funnelLanesLeft(d, a, b, c *vec)
func funnelLanesRight(d, a, b, c *vec)
func funnelLanesRightClamped(d, a, b, c *vec)
func dotLanes(d, a, b, c *vec)
