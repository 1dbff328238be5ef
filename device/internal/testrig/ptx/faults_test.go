package ptx

import (
	"strings"
	"testing"
)

// A plant turns a sound kernel into a faulty one by replacing some of its text.
type plant struct{ name, old, with, want string }

// checkPlants proves that a kernel passes, and that each plant fails it for its own reason.
func checkPlants(t *testing.T, body string, plants []plant) {
	t.Helper()
	sound := kernelAround(body)
	run := func(code string) error {
		card := NewCard(80)
		card.maxBranches = 1000
		_, err := runBlock(card, code, 64)
		return err
	}
	if err := run(sound); err != nil {
		t.Fatalf("the sound kernel fails: %v", err)
	}
	for _, p := range plants {
		t.Run(p.name, func(t *testing.T) { wantError(t, run(strings.Replace(sound, p.old, p.with, 1)), p.want) })
	}
}

func TestBadInstructionsDoNotLoad(t *testing.T) {
	const add = "add.u32 %r0, %t, 1;"
	checkPlants(t, "ret;"+add, []plant{
		{"invented opcode", "add.u32", "sum.u32", "line 14: unknown instruction sum.u32"},
		{"invented modifier", "add.u32", "add.fast.u32", "unknown modifier .fast"},
		{"type that the opcode lacks", "add.u32", "add.b32", "needs .u16 or"},
		{"floating point", ".reg .b16", ".reg .f32", "unknown type"},
		{"narrow source", "%r0, %t, 1", "%r0, %h0, 1", "wrong operand type"},
		{"wide destination", "%r0, %t, 1", "%d0, %t, 1", "wrong operand type"},
		{"predicate as a number", "%r0, %t, 1", "%r0, %p0, 1", "wrong operand type"},
		{"number as a guard", add, "@%t " + add, "wrong operand type"},
		{"constant as a destination", "%r0, %t, 1", "1, %t, 1", "wrong kind of operand"},
		{"wide shift count", add, "shl.b64 %d0, %in, %in;", "wrong operand type"},
		{"short global address", add, "ld.global.u32 %r0, [%t];", "wrong operand type"},
		{"missing operand", "%t, 1;", "%t;", "too few operands"},
		{"extra operand", "%t, 1;", "%t, 1, 2;", "too many operands"},
		{"register past its family", "%r0, %t, 1", "%r16, %t, 1", "%r16 is not declared"},
		{"register out of scope", add, "{ .reg .b32 x; } mov.b32 x, 1;", "x is not declared"},
		{"missing label", add, "bra nowhere;", "nowhere is not declared"},
		{"repeated label", add, "here: here:", "defined twice"},
		{"short vector", add, "ld.v4.u32 {%r0, %r1}, [%in];", "vector of 4"},
		{"vector of 256 bits", add, "ld.v4.u64 {%d0, %d1, %d2, %d3}, [%in];", "128 bits"},
		{"variable of another space", add, "ld.global.u32 %r0, [table];", "not a variable of that space"},
		{"store to a parameter", add, "st.param.u64 [k_in], 1;", "read-only"},
		{"shuffle without sync", add, "shfl.bfly.b32 %r0, %t, 1, 31;", "needs .sync"},
		{"short copy past L1", add, "cp.async.cg.shared.global [tile], [%in], 8;", "cannot copy 8"},
		{"hint from a later ISA", add, "ld.global.L2::128B.u32 %r0, [%in];", "needs ISA 7.4"},
		{"undefined function", ".visible", ".extern .func f(); .visible", "f is not defined"},
		{"recursion", ".visible", ".func f() { call f; } .entry e() { call f; } .visible", "nest too deeply"},
		{"too much shared memory", "tile[4096]", "tile[49153]", "exceeds 49152"},
		{"too many constants", "table[8]", "table[65537]", "exceed 65536"},
		{"target newer than its ISA", ".version 7.0", ".version 6.5", "sm_80 needs ISA 7.0"},
		{"target newer than the card", "7.0\n.target sm_80", "7.1\n.target sm_86", "the card is sm_80"},
	})
}

func TestInstructionsNeedTheirTargetAndVersion(t *testing.T) {
	for _, c := range []struct{ body, oldest, tooOld, want string }{
		{"dp4a.s32.s32 %r0, 1, 2, 3;", "5.0 .target sm_61", "5.0 .target sm_60", "needs sm_61"},
		{"shfl.sync.idx.b32 %r0, %t, 0, 31, -1;", "6.0 .target sm_61", "5.0 .target sm_61", "needs ISA 6.0"},
		{"ldmatrix.sync.aligned.m8n8.x1.shared.b16 {%r0}, [tile];", "6.5 .target sm_75", "6.4 .target sm_75", "needs ISA 6.5"},
		{"cp.async.wait_all;", "7.0 .target sm_80", "7.0 .target sm_75", "needs sm_80"},
		{"mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 {%r0,%r1,%r2,%r3}, {%t,%t,%t,%t}, {%t,%t}, {0,0,0,0};",
			"7.0 .target sm_80", "7.0 .target sm_75", "needs sm_80"},
	} {
		as := func(level string) error {
			_, err := load(strings.Replace(kernelAround(c.body), "7.0\n.target sm_80", level, 1), nil)
			return err
		}
		if err := as(c.oldest); err != nil {
			t.Error(err)
		}
		wantError(t, as(c.tooOld), c.want)
	}
}

func TestBadAccessesAreCaught(t *testing.T) {
	checkPlants(t, `
		.local .align 4 .b8 frame[8];
		ld.global.v2.u32 {%r0, %r1}, [%in+504];
		ld.const.u32 %r2, [table+4];
		ld.param.u32 %r3, [k_scalars];
		st.local.u32 [frame+4], %r2;
		st.shared.u32 [%cell+3840], %r1;
		st.volatile.shared.u32 [dynamic+60], 1;
		div.u32 %r4, %r0, %r3;
		st.global.u32 [%mine], %r4;`, []plant{
		{"past a buffer", "%in+504", "%in+512", "out of bounds: 8 bytes at offset 512 of buffer 1"},
		{"before a buffer", "%in+504", "%in+-8", "out of bounds"},
		{"vector aligned as its element", "%in+504", "%in+500", "misaligned"},
		{"past a table", "table+4", "table+8", "out of bounds: 4 bytes at offset 8 of table"},
		{"past a parameter", "[k_scalars]", "[k_scalars+4]", "out of bounds"},
		{"past the frame", "frame+4", "frame+8", "out of bounds"},
		{"past a shared array", "%cell+3840", "%cell+3844", "thread 63: out of bounds"},
		{"before a shared array", "%cell+3840", "%cell+-4", "thread 0: out of bounds"},
		{"past dynamic shared memory", "dynamic+60", "dynamic+64", "out of bounds"},
		{"misaligned in shared memory", "%cell+3840", "%cell+2", "misaligned"},
		{"generic address cut short", "st.shared", "cvta.shared.u64 %d0, tile; cvt.u32.u64 %cell, %d0; st.shared", "out of bounds"},
		{"shared address used as generic", "st.global.u32 [%mine]", "mov.u64 %d0, tile; st.u32 [%d0]", "nothing is allocated"},
		{"store to a constant", "st.global.u32 [%mine]", "cvta.const.u64 %d0, table; st.u32 [%d0]", "table is .const memory"},
		{"uninitialised value", "%r4, %r0, %r3", "%r4, %r9, %r3", "a value to store comes from an uninitialised"},
		{"value set in some lanes", "div.u32", "setp.ne.u32 %p0, %t, 9; @%p0 div.u32", "thread 9: a value to store"},
		{"uninitialised address", "[%mine]", "[%d2]", "an address comes from an uninitialised"},
		{"uninitialised condition", "div.u32", "@%p1 div.u32", "a condition comes from an uninitialised"},
		{"uninitialised byte", "div.u32 %r4, %r0, %r3", "prmt.b32 %r4, %r0, %r9, 0x4321", "uninitialised"},
		{"carry never set", "div.u32", "addc.u32", "uninitialised"},
		{"division by zero", "%r0, %r3", "%r0, %t", "thread 0: a value to store"},
	})
}

func TestDivergenceIsCaught(t *testing.T) {
	checkPlants(t, `
		setp.eq.u32 %p0, %t, 5;
		setp.ge.u32 %p1, %t, 32;
		bar.sync 0;
		past_barrier:
		shfl.sync.bfly.b32 %r0, %t, 1, 31, -1;
		past_shuffle:
		mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32 {%r1, %r2}, {%t}, {%t}, {0, 0};
		past_mma:
		bar.sync 0;
		st.global.u32 [%mine], %r0;`, []plant{
		{"lane skips a barrier", "bar.sync", "@%p0 bra past_barrier; bar.sync", "divergent"},
		{"lane exits before a barrier", "bar.sync", "@%p0 ret; bar.sync", "divergent: lanes 0x00000020"},
		{"guarded barrier", "bar.sync", "@%p0 bar.sync", "divergent"},
		{"warp skips a barrier", "bar.sync", "@%p1 bra past_barrier; bar.sync", "divergent barrier: warp 1"},
		{"last warp exits before a barrier", "bar.sync", "@%p1 ret; bar.sync", "divergent barrier"},
		{"first warp exits before a barrier", "bar.sync", "@!%p1 ret; bar.sync", "divergent barrier"},
		{"lane skips a shuffle", "shfl", "@%p0 bra past_shuffle; shfl", "divergent"},
		{"lane outside its mask", "31, -1", "31, 0xffff", "not in its own member mask"},
		{"shuffle from a lane that has exited", "past_barrier:", "@%p0 ret; shfl.sync.idx.b32 %r0, %t, 5, 31, -1; st.u32 [%mine], %r0;", "undefined result"},
		{"lane skips an mma", "mma.sync", "@%p0 bra past_mma; mma.sync", "divergent"},
		{"uniform branch that is not", "st.global", "@%p0 bra.uni end; end: st.global", "uniform branch"},
		{"endless loop", "st.global", "spin: @%p0 bra spin; st.global", "does not end"},
		{"trap", "st.global", "@%p0 trap; st.global", "trapped"},
	})
}

func TestSharedRacesAreCaught(t *testing.T) {
	checkPlants(t, `
		st.shared.u32 [%cell], %t;
		xor.b32 %r1, %cell, 4;
		bar.warp.sync -1; // neighbour
		ld.shared.u32 %r0, [%r1];
		bar.warp.sync 0xffffffff;
		ld.shared.u32 %r0, [%cell];
		st.shared.u32 [%cell], %r0;
		bar.sync 1;
		xor.b32 %r2, %cell, 128;
		ld.shared.u32 %r0, [%r2];
		bar.sync 2;
		st.shared.u32 [%cell], %r0;
		bar.sync 3;
		atom.shared.add.u32 %r0, [tile], 1;
		bar.sync 4;
		ld.shared.u32 %r0, [tile];
		mov.u32 %r3, dynamic;
		add.u32 %r3, %r3, %t;
		st.shared.u8 [%r3], %t;`, []plant{
		{"lanes taken to be in step", "bar.warp.sync -1;", "", "race on shared memory"},
		{"write over a neighbour's read", "bar.warp.sync 0xffffffff;", "", "another thread read it"},
		{"read of another warp's write", "bar.sync 1;", "", "shared memory"},
		{"warp barrier for a block barrier", "bar.sync 2;", "bar.warp.sync -1;", "race on shared memory"},
		{"write over a pending read", "bar.sync 2;", "", "race on shared memory"},
		{"atomic beside a plain write", "bar.sync 3;", "", "race on shared memory"},
		{"plain read beside an atomic", "bar.sync 4;", "", "race on shared memory"},
		{"two writers", "add.u32 %r3, %r3, %t;", "", "thread 0 wrote it"},
		{"never written", "%r0, [tile];", "%r0, [tile+256];", "uninitialised shared memory"},
		{"counter never cleared", "[tile], 1", "[tile+256], 1", "uninitialised shared memory"},
	})
}

func TestEachWordOfAVectorIsWatched(t *testing.T) {
	checkPlants(t, `
		setp.eq.u32 %p0, %t, 0;
		st.shared.u32 [%cell], %t;
		bar.sync 0;
		@%p0 st.shared.u32 [tile+8], %t;
		bar.sync 1;
		ld.shared.v4.u32 {%r0, %r1, %r2, %r3}, [tile];
		bar.sync 2;
		@%p0 st.shared.u32 [tile+4], %t;`, []plant{
		{"the third word was just written", "bar.sync 1;", "", "race on shared memory"},
		{"the second word was just read", "bar.sync 2;", "", "another thread read it"},
	})
}

func TestEarlyReadsOfCopiesAreCaught(t *testing.T) {
	const early = "before the wait for its cp.async"
	checkPlants(t, `
		cp.async.ca.shared.global [%cell], [%in], 4;
		cp.async.commit_group;
		cp.async.ca.shared.global [%cell+256], [%in+508], 4, 4;
		cp.async.commit_group; // second
		cp.async.wait_group 1;
		ld.shared.u32 %r0, [%cell];
		cp.async.wait_group 0;
		bar.sync 0;
		ld.shared.u32 %r0, [tile+256];`, []plant{
		{"no wait", "cp.async.wait_group 1;", "", early},
		{"barrier for a wait", "cp.async.wait_group 1;", "bar.sync 0;", early},
		{"wait that leaves too many", "wait_group 1", "wait_group 2", early},
		{"wrong stage", "%r0, [%cell]", "%r0, [%cell+256]", early},
		{"copy never committed", "cp.async.commit_group; // second\n\t\tcp.async.wait_group 1;", "cp.async.wait_group 0;", early},
		{"copy over a copy", "[%cell+256]", "[%cell]", early},
		{"wait after the barrier", "cp.async.wait_group 0;\n\t\tbar.sync 0;", "bar.sync 0; cp.async.wait_group 0;", "race on shared memory"},
		{"source past its buffer", "%in+508", "%in+512", "out of bounds"},
		{"misaligned source", "%in+508", "%in+2", "misaligned"},
		{"source larger than the copy", "4, 4;", "4, 5;", "exceeds"},
	})
}
