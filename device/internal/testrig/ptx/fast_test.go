package ptx

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/ptx/native"
	"btxminer/internal/testrig/testenv"
)

// onFastCards runs a test with the code for this processor, and with that for older ones.
func onFastCards(t *testing.T, test func(t *testing.T, card func() *Card)) {
	testenv.Slow(t)
	testenv.Tool(t, native.Clang)
	processors := []string{"native"}
	if runtime.GOARCH == "amd64" {
		processors = append(processors, "x86-64-v3", "x86-64-v2")
	}
	for _, processor := range processors {
		compiler := native.NewCompiler(processor)
		t.Run(processor, func(t *testing.T) {
			t.Parallel()
			test(t, func() *Card {
				c := NewFastCard(80)
				c.compiler, c.maxBranches = compiler, 1000
				return c
			})
		})
	}
}

// laneForms are the forms that compilers emit for our kernels, on the operands %r1 to %r3 and %d1, %d2.
var laneForms = strings.Split(`add.s32 %r0, %r1, %r2|sub.s32 %r0, %r1, %r2|neg.s32 %r0, %r1|abs.s32 %r0, %r1|not.b32 %r0, %r1
mul.lo.s32 %r0, %r1, %r2|mul.hi.u32 %r0, %r1, %r2|mul.hi.s32 %r0, %r1, %r2|mad.lo.s32 %r0, %r1, %r2, %r3
mul.wide.u32 %d0, %r1, %r2|mul.wide.s32 %d0, %r1, %r2|mad.wide.u32 %d0, %r1, %r2, %d2|mul.hi.u64 %d0, %d1, %d2|mul.lo.s64 %d0, %d1, %d2
or.b32 %r0, %r2, 1; div.u32 %r0, %r1, %r0|or.b32 %r0, %r2, 1; rem.u32 %r0, %r1, %r0|min.s32 %r0, %r1, %r2|max.u32 %r0, %r1, %r2
and.b32 %r0, %r1, %r2|xor.b64 %d0, %d1, %d2|lop3.b32 %r0, %r1, %r2, %r3, 0xe8|lop3.b32 %r0, %r1, %r2, %r3, 0x2d|prmt.b32 %r0, %r1, %r2, %r3
shl.b32 %r0, %r1, %r2|shr.u32 %r0, %r1, %r2|shr.s32 %r0, %r1, %r2|shl.b64 %d0, %d1, %r2|shr.u64 %d0, %d1, %r2|shr.s64 %d0, %d1, %r2
shf.l.wrap.b32 %r0, %r1, %r3, %r2|shf.r.wrap.b32 %r0, %r1, %r3, %r2|shf.l.clamp.b32 %r0, %r1, %r3, %r2|shf.r.clamp.b32 %r0, %r1, %r3, %r2
bfe.u32 %r0, %r1, 5, 11|bfe.s32 %r0, %r1, 8, 8|bfi.b32 %r0, %r1, %r3, 7, 9|cvt.s64.s32 %d0, %r1|cvt.u32.u64 %r0, %d1|cvt.s32.s8 %r0, %r1
dp4a.s32.s32 %r0, %r1, %r2, %r3|dp4a.u32.u32 %r0, %r1, %r2, %r3|dp4a.u32.s32 %r0, %r1, %r2, %r3|dp4a.s32.u32 %r0, %r1, %r2, %r3
add.cc.u32 %r0, %r1, %r2; addc.u32 %r0, %r0, %r3|setp.lt.s32 %p0, %r1, %r2; selp.b32 %r0, %r1, %r3, %p0|setp.ge.u64 %p0, %d1, %d2; @%p0 not.b32 %r0, %r0
mov.b64 {%r0, %r4}, %d1; mov.b64 %d0, {%r4, %r0}|setp.gt.u32 %p0, %r1, %r2; vote.sync.ballot.b32 %r0, !%p0, -1|shfl.sync.idx.b32 %r0, %r1, %r2, 31, -1`, "|")

func TestTheFastCardComputesAsTheInterpreterDoes(t *testing.T) {
	forms := strings.Split(strings.Join(laneForms, "\n"), "\n")
	const threads = 256
	body := "mad.wide.u32 %d3, %t, 16, %in; ld.global.v4.u32 {%r1, %r2, %r3, %r0}, [%d3]; ld.global.v2.u64 {%d1, %d2}, [%d3]; mov.u64 %d0, 0; mad.wide.u32 %mine, %t, 16, %out;\n"
	for i, form := range forms {
		body += fmt.Sprintf("%s; st.global.u64 [%%mine+%d], %%d0; st.global.u32 [%%mine+%d], %%r0;\n", form, 16*threads*i, 16*threads*i+8)
	}
	input := operands(2 * threads)[:16*threads]
	run := func(t *testing.T, card *Card) []byte {
		out, err := execute(card, kernelAround(body), driver.Grid{X: 1, Y: 1, Threads: threads}, input, 16*threads*len(forms))
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	want := run(t, NewCard(80))
	onFastCards(t, func(t *testing.T, card func() *Card) {
		for i, b := range run(t, card()) {
			if b != want[i] {
				t.Fatalf("%s differs in thread %d", forms[i/16/threads], i/16%threads)
			}
		}
	})
}

func TestTheFastCardsTensorProducts(t *testing.T) {
	random, small := make([]byte, 768), make([]byte, 768)
	_, _ = rand.NewChaCha8([32]byte{2}).Read(random)
	for i, b := range random {
		small[i] = b%97 - 48
	}
	onFastCards(t, func(t *testing.T, card func() *Card) {
		for _, shape := range []string{m16n8k32, m16n8k16, m8n8k16} {
			code := kernelAround(strings.Replace(tileKernel, "PRODUCT", strings.ReplaceAll(shape, "TYPES", "s32.s8.s8.s32"), 1))
			for _, input := range []string{string(random), string(small), strings.Repeat("\x80", 768), strings.Repeat("\x30", 768)} {
				got, err := execute(card(), code, driver.Cover(1, warpSize), []byte(input), 512)
				if want := plainProduct([]byte(input), 's', 's'); err != nil || string(got) != string(want) {
					t.Errorf("%.40s gives %.16x and error %v, want %.16x", shape, got, err, want)
				}
			}
		}
	})
}

func TestTheFastCardKeepsItsChecks(t *testing.T) {
	testenv.Slow(t)
	testenv.Tool(t, native.Clang)
	for body, want := range map[string]string{
		"mad.wide.u32 %d0, %t, 8, %in; ld.global.u64 %d1, [%d0+8];":   "thread 63: out of bounds",
		"st.global.u32 [%mine+-4], %t;":                               "thread 0: out of bounds",
		"st.global.u32 [%mine+2], %t;":                                "misaligned",
		"st.shared.u32 [%cell+3844], %t;":                             "thread 63: out of bounds",
		"cp.async.cg.shared.global [tile], [%in+512], 16;":            "out of bounds",
		"setp.eq.u32 %p0, %t, 5; @%p0 bra end; bar.sync 0; end: ret;": "divergent",
		"spin: bra spin;":                                             "does not end",
	} {
		card := NewFastCard(80)
		card.maxBranches = 1000
		_, err := runBlock(card, kernelAround(body), 64)
		wantError(t, err, want)
	}
	if _, err := runBlock(NewFastCard(80), kernelAround("popc.b32 %r0, %t;"), 64); !errors.Is(err, native.ErrUnknown) {
		t.Errorf("an instruction that it lacks gives %v", err)
	}
}
