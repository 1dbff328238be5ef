package ptx

import (
	"strings"
	"testing"
)

// storeResult stores whichever of %d0, %r0, %h0 and %p0 a body sets.
func storeResult(body string) string {
	switch {
	case strings.Contains(body, "%d0"):
		return body + "; st.global.u64 [%mine], %d0;"
	case strings.Contains(body, "%r0"):
		return body + "; st.global.u32 [%mine], %r0;"
	case strings.Contains(body, "%h0"):
		return body + "; st.global.u16 [%mine], %h0;"
	default:
		return body + "; @%p0 st.global.u8 [%mine], 1;"
	}
}

// The answers are worked out from the semantics in the PTX manual.
func TestInstructions(t *testing.T) {
	for body, want := range map[string]uint64{
		"add.s16 %h0, -1, 3":                 2,
		"sub.u32 %r0, 010, 0b1001":           0xffffffff,
		"add.sat.s32 %r0, 0x7fffffff, 1":     0x7fffffff,
		"sub.sat.s32 %r0, -0x7fffffff, 9":    0x80000000,
		"mul.hi.s32 %r0, -2, 3":              0xffffffff,
		"mul.hi.u32 %r0, -2, 3":              2,
		"mul.hi.s64 %d0, -2, -3":             0,
		"mul.hi.s64 %d0, 5, -3":              1<<64 - 1,
		"mul.hi.u64 %d0, -1, -1":             1<<64 - 2,
		"mul.wide.s16 %r0, -2, 3":            0xfffffffa,
		"mul.wide.u32 %d0, -1, -1":           0xfffffffe00000001,
		"mad.wide.s32 %d0, -1, 2, 1":         1<<64 - 1,
		"mad.hi.u16 %h0, 0x8000, 4, 0xffff":  1,
		"mul24.lo.s32 %r0, 0x1ffffff, 2":     0xfffffffe,
		"mad24.hi.u32 %r0, 0x800000, 256, 1": 0x8001,
		"div.s32 %r0, -7, 2":                 0xfffffffd,
		"rem.s32 %r0, -7, 2":                 0xffffffff,
		"div.u16 %h0, -7, 2":                 0x7ffc,
		"abs.s16 %h0, -5":                    5,
		"neg.s64 %d0, 1":                     1<<64 - 1,
		"min.s32 %r0, -1, 1":                 0xffffffff,
		"max.u32 %r0, -1, 1":                 0xffffffff,

		"add.cc.u32 %r1, -1, 1; addc.cc.u32 %r1, -1, 0; addc.u32 %r0, 5, 0":     6,
		"add.cc.u64 %d1, -1, 1; addc.u64 %d1, 0, 0; addc.u64 %d0, 5, 0":         6,
		"sub.cc.u32 %r1, 0, 1; subc.cc.u32 %r1, 1, 0; subc.u32 %r0, 5, 0":       5,
		"sub.cc.u64 %d1, 0, 1; subc.u64 %d0, 5, 1":                              3,
		"mad.lo.cc.u32 %r1, -1, -1, -1; madc.hi.u32 %r0, -1, -1, 0":             0xffffffff,
		"add.cc.u32 %r1, -1, 1; madc.hi.cc.u32 %r1, 0, 0, -1; addc.u32 %r0,0,0": 1,

		"dp4a.s32.s32 %r0, 0x80ff0102, 0x80010304, 1":   16384 - 1 + 3 + 8 + 1,
		"dp4a.u32.s32 %r0, 0xff, 0xff, 0":               0xffffff01,
		"dp4a.s32.u32 %r0, 0xfe00, 0x8000, 256":         0,
		"dp2a.hi.s32.u32 %r0, 0xffff0100, 0x2030000, 0": 3*256 - 2,

		"not.b16 %h0, 0xff":                                                 0xff00,
		"lop3.b32 %r0, 0xf0, 0xcc, 0xaa, 0x1a":                              0x1a,
		"lop3.b32 %r0, 0xf0, 0xcc, 0xaa, 0x81":                              0xffffff81,
		"shl.b32 %r0, 1, 32":                                                0,
		"shr.u64 %d0, -1, 64":                                               0,
		"shr.s16 %h0, 0x8000, 99":                                           0xffff,
		"shf.l.wrap.b32 %r0, 0xa0000000, 1, 36":                             0x1a,
		"shf.l.clamp.b32 %r0, 7, 1, 36":                                     7,
		"shf.r.wrap.b32 %r0, 0x10, 0xa, 36":                                 0xa0000001,
		"shf.r.clamp.b32 %r0, 0x10, 0xa, 36":                                0xa,
		"popc.b64 %r0, -1":                                                  64,
		"clz.b32 %r0, 0":                                                    32,
		"brev.b32 %r0, 6":                                                   0x60000000,
		"bfe.u32 %r0, 0xabcd, 0x104, 8":                                     0xbc,
		"bfe.s32 %r0, 0xabcd, 4, 8":                                         0xffffffbc,
		"bfe.s32 %r0, 0x80000000, 28, 8":                                    0xfffffff8,
		"bfe.s32 %r0, -1, 4, 0":                                             0,
		"bfe.s64 %d0, -1, 200, 1":                                           1<<64 - 1,
		"bfi.b32 %r0, 0x123, 0xffff, 4, 8":                                  0xf23f,
		"bfi.b32 %r0, -1, 0, 28, 8":                                         0xf0000000,
		"prmt.b32 %r0, 0x33221100, 0x77665544, 0x7054":                      0x77005544,
		"prmt.b32 %r1, 0x0102, %r9, 0x0123; prmt.b32 %r0, %r9, %r1, 0x7654": 0x02010000,
		"prmt.b32 %r0, 0x807f, 0, 0xf1098":                                  0x807fff00,

		"setp.lt.s32 %p0, -1, 0":                               1,
		"setp.lt.u32 %p0, -1, 0":                               0,
		"setp.le.s16 %p0, 3, 3":                                1,
		"setp.gt.s64 %p0, 3, 3":                                0,
		"setp.ge.u64 %p0, -1, 3":                               1,
		"setp.hi.u32 %p0, 4, 3":                                1,
		"setp.ls.u32 %p0, 4, 3":                                0,
		"setp.ne.b32 %p1|%p0, 4, 4":                            1,
		"mov.pred %p1, -1; setp.eq.and.u32 %p0, 4, 4, !%p1":    0,
		"mov.pred %p1, 0; not.pred %p0, %p1":                   1,
		"mov.pred %p1, 1; or.pred %p0, %p1, %p2":               1,
		"mov.pred %p1, 0; selp.b32 %r0, %r9, 2, %p1":           2,
		"mov.pred %p1, 0; mov.b32 %r0, 1; @%p1 mov.b32 %r0, 2": 1,

		"mov.b64 %d0, {1, 2}":           2<<32 | 1,
		"mov.b64 {_, %r0}, 0x500000004": 5,
		"{ .reg .b16 a, b; mov.b32 {a, b}, 0x10002; mov.b32 %r1, {b, a}; } mov.b32 %r0, %r1": 0x20001,
		"mov.b32 %r1, 0x180; cvt.s64.s8 %d0, %r1":                                            1<<64 - 128,
		"cvt.u32.s16 %r0, -1":      0xffffffff,
		"cvt.s8.u32 %r0, 0xff":     0xffffffff,
		"cvt.u8.s32 %h0, -1":       0xff,
		"cvt.sat.s8.s32 %h0, -300": 0xff80,
		"cvt.sat.u8.s32 %h0, -1":   0,
		"cvt.sat.s32.u64 %r0, -1":  0x7fffffff,

		"ld.global.s8 %r0, [%in+200]":                                                                       0xffffffc8,
		"ld.global.nc.v2.u32 {_, %r0}, [%in+8]":                                                             0x0f0e0d0c,
		"add.u64 %d1, %in, 8; ld.u16 %d0, [%d1+-2]":                                                         0x0706,
		"ld.const.u32 %r0, [table+4]":                                                                       0x070605,
		"cvta.const.u64 %d1, table; ld.u8 %r0, [%d1+1]":                                                     2,
		"mov.b64 %d1, k_scalars; ld.param.u32 %r0, [%d1]":                                                   7,
		"st.shared.v4.u8 [dynamic+4], {1, 2, 3, 4}; ld.u32 %r0, [dynamic+4]":                                0x04030201,
		"cvta.shared.u64 %d1, tile; st.u32 [%d1], 9; cvta.to.shared.u64 %d1, %d1; ld.shared.u32 %r0, [%d1]": 9,
		".local .align 4 .b8 a[8]; cvta.local.u64 %d1, a; st.u16 [%d1+6], 1; ld.local.u32 %r0, [a+4]":       0x0001a5a5,

		"atom.global.add.u32 %r0, [counter], 1":                                                              41,
		"red.add.u32 [counter], 1; ld.u32 %r0, [counter]":                                                    42,
		"red.inc.u32 [counter], 41; ld.u32 %r0, [counter]":                                                   0,
		"red.dec.u32 [counter], 40; ld.u32 %r0, [counter]":                                                   40,
		"red.min.s32 [counter], -1; ld.u32 %r0, [counter]":                                                   0xffffffff,
		"red.max.u32 [counter], -1; ld.u32 %r0, [counter]":                                                   0xffffffff,
		"red.and.b32 [counter], 9; red.or.b32 [counter], 3; red.xor.b32 [counter], 6; ld.u32 %r0, [counter]": 13,
		"atom.exch.b32 _, [counter], 5; ld.u32 %r0, [counter]":                                               5,
		"atom.cas.b32 _, [counter], 41, 5; ld.u32 %r0, [counter]":                                            5,
		"atom.cas.b32 _, [counter], 40, 5; ld.u32 %r0, [counter]":                                            41,

		"cp.async.ca.shared.global [tile], [%in+8], 8, 3; cp.async.wait_all; ld.shared.u64 %d0, [tile]":     0x0a0908,
		"cp.async.cg.shared.global [tile], [%in+9999], 16, 0; cp.async.wait_all; ld.shared.u64 %d0, [tile]": 0,
	} {
		if got := results(t, storeResult(body), 1)[0]; got != want {
			t.Errorf("%s gives %#x, want %#x", body, got, want)
		}
	}
}

func TestLanesWorkTogether(t *testing.T) {
	either := func(first bool, a, b uint64) uint64 { return choose(-bit(first), a, b) }
	for body, want := range map[string]func(t uint64) uint64{
		"shfl.sync.bfly.b32 %r0, %t, 5, 31, -1":     func(t uint64) uint64 { return t ^ 5 },
		"shfl.sync.idx.b32 %r0, %t, 11, 0x181f, -1": func(t uint64) uint64 { return t&^7 | 3 },
		"shfl.sync.up.b32 %r0, %t, 2, 0x1000, -1":   func(t uint64) uint64 { return either(t%16 < 2, t, t-2) },
		"shfl.sync.down.b32 %r0, %t, 3, 31, -1":     func(t uint64) uint64 { return either(t%32 > 28, t, t+3) },
		"shfl.sync.down.b32 %r1|%p0, %t, 3, 31, -1": func(t uint64) uint64 { return bit(t%32 <= 28) },

		"setp.lt.u32 %p1, %t, 36; vote.sync.ballot.b32 %r0, !%p1, -1": func(t uint64) uint64 { return either(t < 32, 0, 0xfffffff0) },
		"setp.lt.u32 %p1, %t, 36; vote.sync.all.pred %p0, %p1, -1":    func(t uint64) uint64 { return bit(t < 32) },
		"setp.lt.u32 %p1, %t, 3; vote.sync.any.pred %p0, %p1, -1":     func(t uint64) uint64 { return bit(t < 32) },
		"setp.lt.u32 %p1, %t, 3; vote.sync.uni.pred %p0, %p1, -1":     func(t uint64) uint64 { return bit(t >= 32) },

		"mov.u32 %r1, %laneid; mov.u32 %r2, %ntid.x; add.u32 %r0, %r1, %r2": func(t uint64) uint64 { return t%32 + 64 },

		// Lanes that have exited do not hold up a shuffle.
		"setp.ge.u32 %p1, %t, 8; @%p1 ret; shfl.sync.bfly.b32 %r0, %t, 1, 31, -1": func(t uint64) uint64 { return either(t < 8, t^1, 0) },
		// A loop of unequal trips, and a detour that lies beyond the meeting point.
		`mov.u32 %r1, 0; again: add.u32 %r1, %r1, 2; setp.le.u32 %p1, %r1, %t; @%p1 bra again;
		 setp.eq.u32 %p1, %t, 1; @%p1 bra detour; back: shfl.sync.bfly.b32 %r0, %r1, 1, 31, -1; bra end;
		 detour: mov.u32 %r1, 99; bra back; end: membar.gl`: func(t uint64) uint64 { return either(t == 0, 99, t&^1+2) },
	} {
		for thread, got := range results(t, storeResult(body), 64) {
			if want := want(uint64(thread)); got != want {
				t.Errorf("%s gives thread %d %#x, want %#x", body, thread, got, want)
				break
			}
		}
	}
}
