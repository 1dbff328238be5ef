package ptx

import (
	"fmt"
	"slices"
	"testing"
)

func countsOf(t *testing.T, body string, threads int) Counts {
	t.Helper()
	card := NewCard(80)
	if _, err := runBlock(card, kernelAround(body), threads); err != nil {
		t.Fatal(err)
	}
	counts := card.Counts("k")
	if names := card.Kernels(); !slices.Equal(names, []string{"k"}) {
		t.Errorf("the kernels that ran are %q", names)
	}
	if card.ResetCounts(); card.Counts("k") != (Counts{}) {
		t.Error("counts outlive a reset")
	}
	return counts
}

func TestMainLoopIsTheOneThatMultiplies(t *testing.T) {
	got := countsOf(t, `
		.local .b8 frame[24];
		mov.u32 %r0, 0;
		busy: add.u32 %r0, %r0, 1; setp.lt.u32 %p0, %r0, 100; @%p0 bra busy;
		mov.u32 %r0, 0;
		outer: mov.u32 %r1, 0; bra inner;
		latch: add.u32 %r1, %r1, 1; setp.eq.u32 %p0, %r1, 3; @%p0 bra done;
		inner: mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32 {%r2, %r3}, {%t}, {%t}, {0, 0}; bra latch;
		done: add.u32 %r0, %r0, 1; setp.lt.u32 %p0, %r0, 2; @%p0 bra outer;
		ld.global.v2.u64 {%d0, %d1}, [%in]; ld.const.u32 %r0, [table];
		dp4a.u32.u32 %r0, %t, %t, 0; st.global.u16 [%mine], %r0; red.add.u32 [counter], 1;`, 64)
	const warps, prologue, trips = 2, 6, 2 * 3
	want := Counts{
		Launches:  1,
		Total:     Work{Instructions: warps * (prologue + 302 + 2*5 + trips*5 + 6), MMA: warps * trips, DP4A: warps},
		MainLoop:  Work{Instructions: warps * trips * 5, MMA: warps * trips},
		BytesRead: 64 * (16 + 4), BytesWritten: 64 * (2 + 4), LocalBytes: 24, SharedBytes: 4096,
	}
	if got != want || got.MainLoop.InstructionsPerMMA() != 5 {
		t.Errorf("got %+v\nwant %+v", got, want)
	}
}

func TestLanesRejoinBeforeTheNextTrip(t *testing.T) {
	got := countsOf(t, `
		mov.u32 %r0, 0; setp.lt.u32 %p1, %t, 7; bra head;
		latch: add.u32 %r0, %r0, 1; setp.eq.u32 %p0, %r0, 10; @%p0 bra done;
		head: dp4a.u32.u32 %r1, %t, %t, 0; @%p1 bra latch;
		add.u32 %r1, %r1, 1; bra latch;
		done: ret;`, warpSize)
	if want := (Work{Instructions: 10 * 7, DP4A: 10}); got.MainLoop != want {
		t.Errorf("the loop runs %v, want %v", got.MainLoop, want)
	}
}

func TestBankConflicts(t *testing.T) {
	const fill = `mov.u32 %r1, %cell; mov.u32 %r2, tile; add.u32 %r3, %r2, 4096;
		fill: st.shared.u32 [%r1], 0; add.u32 %r1, %r1, 128; setp.lt.u32 %p0, %r1, %r3; @%p0 bra fill; bar.sync 0;`
	const ldmatrix = "ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%r4, %r5, %r6, %r7}, [%r1]"
	for _, c := range []struct {
		access       string
		stride, want uint64
	}{
		{"ld.shared.u32 %r4, [%r1]", 0, 0},
		{"ld.shared.u8 %r4, [%r1]", 1, 0},
		{"ld.shared.u32 %r4, [%r1]", 12, 0},
		{"ld.shared.u32 %r4, [%r1]", 8, 1},
		{"st.shared.u32 [%r1], 0", 128, 31},
		{"ld.shared.u64 %d0, [%r1]", 8, 0},
		{"ld.shared.u64 %d0, [%r1]", 16, 2},
		{"cp.async.cg.shared.global [%r1], [%in], 16", 16, 0},
		{"cp.async.cg.shared.global [%r1], [%in], 16", 32, 4},
		{ldmatrix, 80, 0},
		{ldmatrix, 64, 4 * 3},
		{ldmatrix, 128, 4 * 7},
	} {
		body := fill + fmt.Sprintf("mad.lo.u32 %%r1, %%t, %d, %%r2; %s;", c.stride, c.access)
		if got := countsOf(t, body, warpSize).Total.BankConflicts; got != c.want {
			t.Errorf("%s at a stride of %d has %d conflicts, want %d", c.access, c.stride, got, c.want)
		}
	}
}
