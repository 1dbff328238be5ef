package ptx

import (
	"strings"
	"testing"
)

// Warps 0 and 1 trade words among themselves, and then hand them to warp 2.
const handOver = `
	setp.ge.u32 %p0, %t, 64;
	@%p0 bra taker;
	st.shared.u32 [%cell], %t;
	bar.sync 1, 64;
	xor.b32 %r0, %cell, 128;
	ld.shared.u32 %r1, [%r0];
	st.u32 [%mine], %r1;
	bar.sync 2, 96;
	ret;
	taker:
	bar.sync 2, 96; // the same barrier, at another instruction
	ld.shared.u32 %r1, [%cell+-256];
	st.u32 [%mine], %r1;`

func TestBarriersForSomeWarps(t *testing.T) {
	for thread, got := range results(t, handOver, 96) {
		if want := [3]int{thread + 32, thread - 32, thread - 64}[thread/32]; got != uint64(want) {
			t.Fatalf("thread %d read %d, want %d", thread, got, want)
		}
	}
	for _, fault := range []struct{ sound, planted, want string }{
		{"bar.sync 1, 64;", "", "shared memory"},
		{"bar.sync 1, 64;", "bar.sync 1, 32;", "64 threads come to one for 32"},
		{"bar.sync 1, 64;", "bar.sync 1, 48;", "not a number of warps"},
		{"bar.sync 1, 64;", "bar.sync 1, 96;", "divergent barrier"},
		{"bar.sync 2, 96;", "bar.sync 2, 128;", "divergent barrier"},
		{"bar.sync 2, 96;", "", "race on shared memory"},
		{"bar.sync 2, 96;\n\tret;", "bar.sync 2, 96; st.shared.u32 [%cell], 0; bar.sync 1, 64; ret;", "race on shared memory"},
	} {
		_, err := runBlock(NewCard(80), kernelAround(strings.ReplaceAll(handOver, fault.sound, fault.planted)), 96)
		wantError(t, err, fault.want)
	}
}
