package ptx

import (
	"fmt"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	kernels "btxminer/kernels/gpu"
)

// BenchmarkInstructions reports how many instructions a warp executes each second.
func BenchmarkInstructions(b *testing.B) {
	const setUp = `mad.lo.u32 %r1, %t, 12, %cell; st.shared.v4.u32 [%r1], {1, 2, 3, 4}; bar.sync 0; mov.u32 %r2, %t; mov.u32 %r0, 0;`
	for _, instruction := range []string{
		"add.u32 %r2, %r2, %t",
		"shf.l.wrap.b32 %r2, %r2, %r2, 7",
		"prmt.b32 %r2, %r2, %t, 0x0123",
		"dp4a.s32.s32 %r2, %r1, %t, %r2",
		"ld.global.u64 %d0, [%mine]",
		"ld.shared.v4.u32 {%r4, %r5, %r6, %r7}, [%r1]",
		"ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%r4, %r5, %r6, %r7}, [%r1]",
		"mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 {%r4, %r5, %r6, %r7}, {%t, %t, %t, %t}, {%t, %t}, {0, 0, 0, 0}",
	} {
		const unrolled, trips = 100, 1000
		code := kernelAround(fmt.Sprintf("%s again: %s add.u32 %%r0, %%r0, 1; setp.lt.u32 %%p0, %%r0, %d; @%%p0 bra again;",
			setUp, strings.Repeat(instruction+";", unrolled), trips))
		b.Run(strings.Fields(instruction)[0], func(b *testing.B) {
			for b.Loop() {
				if _, err := execute(NewCard(80), code, driver.Cover(1, warpSize), nil, outBytes); err != nil {
					b.Fatal(err)
				}
			}
			b.ReportMetric(float64(b.N)*unrolled*trips/b.Elapsed().Seconds(), "instructions/s")
		})
	}
}

func BenchmarkLoad(b *testing.B) {
	code, err := kernels.PTX("probe", 61)
	if err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(len(code)))
	for b.Loop() {
		if _, err := load(code, nil); err != nil {
			b.Fatal(err)
		}
	}
}
