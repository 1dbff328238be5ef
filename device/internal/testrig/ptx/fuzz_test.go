package ptx

import (
	"strings"
	"testing"
)

// FuzzModule demands an error, never a crash or a hang, from any text.
func FuzzModule(f *testing.F) {
	f.Add(kernelAround(strings.Replace(tileKernel, "PRODUCT", strings.ReplaceAll(m16n8k32, "TYPES", "s32.s8.u8.s32"), 1)))
	f.Add(kernelAround(`again: atom.add.u32 %r0, [counter], 1; setp.lt.u32 %p0|%p1, %r0, 99; @!%p1 bra again; /* c */
		.pragma "nounroll"; shfl.sync.up.b32 %r1|%p2, %t, 1, 0, -1; mov.b64 %d0, {%r1, %t}; st.u64 [%mine], %d0;`))
	f.Add(header + `.func (.param .b32 r) f(.param .b32 a) { .reg .b32 x; ld.param.u32 x, [a]; st.param.b32 [r+0], x; ret; }
		.entry k(.param .u64 o, .param .u64 i, .param .u32 s) .maxntid 64, 1, 1 { .param .b32 p, q; call.uni (q), f, (p); }`)
	f.Fuzz(func(t *testing.T, code string) {
		card := NewCard(80)
		card.maxBranches = 1000
		if _, err := runBlock(card, code, warpSize); err == nil && card.Counts("k").Total.Instructions == 0 {
			t.Error("a kernel ran without a single instruction")
		}
	})
}
