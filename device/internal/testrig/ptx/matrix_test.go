package ptx

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
)

// tileKernel multiplies A (16 rows of 32 bytes) by B (8 columns of 32 bytes),
// which follow one another in its input, adds 5 and stores D row by row. Its
// addresses are those of the manual's figures.
const tileKernel = `
	mov.u32 %r15, tile;
	mad.lo.u32 %r0, %t, 16, %r15; mad.wide.u32 %d0, %t, 16, %in;
	cp.async.cg.shared.global [%r0], [%d0], 16;
	setp.lt.u32 %p0, %t, 16;
	@%p0 cp.async.cg.shared.global [%r0+512], [%d0+512], 16;
	cp.async.wait_all;
	bar.warp.sync -1;
	rem.u32 %r0, %t, 16; div.u32 %r1, %t, 16;
	mad.lo.u32 %r0, %r0, 32, %r15; mad.lo.u32 %r0, %r1, 16, %r0;
	ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%r2, %r3, %r4, %r5}, [%r0];
	rem.u32 %r0, %t, 8; bfe.u32 %r1, %t, 3, 1;
	mad.lo.u32 %r0, %r0, 32, %r15; mad.lo.u32 %r0, %r1, 16, %r0;
	ldmatrix.sync.aligned.m8n8.x2.shared.b16 {%r6, %r7}, [%r0+512];
	PRODUCT
	st.global.v2.u32 [%mine], {%r8, %r9};
	st.global.v2.u32 [%mine+256], {%r10, %r11};`

// Each shape, as a way to make the whole product.
const (
	m16n8k32 = `mma.sync.aligned.m16n8k32.row.col.TYPES {%r8,%r9,%r10,%r11}, {%r2,%r3,%r4,%r5}, {%r6,%r7}, {5,5,5,5};`
	m16n8k16 = `mma.sync.aligned.m16n8k16.row.col.TYPES {%r8,%r9,%r10,%r11}, {%r2,%r3}, {%r6}, {5,5,5,5};
		mma.sync.aligned.m16n8k16.row.col.TYPES {%r8,%r9,%r10,%r11}, {%r4,%r5}, {%r7}, {%r8,%r9,%r10,%r11};`
	m8n8k16 = `mma.sync.aligned.m8n8k16.row.col.TYPES {%r8,%r9}, {%r2}, {%r6}, {5,5};
		mma.sync.aligned.m8n8k16.row.col.TYPES {%r8,%r9}, {%r4}, {%r7}, {%r8,%r9};
		mma.sync.aligned.m8n8k16.row.col.TYPES {%r10,%r11}, {%r3}, {%r6}, {5,5};
		mma.sync.aligned.m8n8k16.row.col.TYPES {%r10,%r11}, {%r5}, {%r7}, {%r10,%r11};`
)

func plainProduct(input []byte, kindA, kindB rune) (d []byte) {
	value := func(b byte, kind rune) int32 {
		if kind == 's' {
			return int32(int8(b))
		}
		return int32(b)
	}
	for row := range 16 {
		for column := range 8 {
			sum := int32(5)
			for k := range 32 {
				sum += value(input[32*row+k], kindA) * value(input[512+32*column+k], kindB)
			}
			d = binary.LittleEndian.AppendUint32(d, uint32(sum))
		}
	}
	return d
}

func TestTensorProductsMatchPlainOnes(t *testing.T) {
	random := make([]byte, 768)
	_, _ = rand.NewChaCha8([32]byte{1}).Read(random)
	for _, input := range []string{string(random), strings.Repeat("\x80", 768), strings.Repeat("\xff", 768)} {
		for _, shape := range []string{m16n8k32, m16n8k16, m8n8k16} {
			for _, kinds := range [][2]rune{{'s', 's'}, {'u', 's'}, {'s', 'u'}, {'u', 'u'}} {
				product := strings.ReplaceAll(shape, "TYPES", fmt.Sprintf("s32.%c8.%c8.s32", kinds[0], kinds[1]))
				code := kernelAround(strings.Replace(tileKernel, "PRODUCT", product, 1))
				got, err := execute(NewCard(80), code, driver.Cover(1, warpSize), []byte(input), 512)
				if want := plainProduct([]byte(input), kinds[0], kinds[1]); err != nil || string(got) != string(want) {
					t.Errorf("%.60s gives %.16x and error %v, want %.16x", product, got, err, want)
				}
			}
		}
	}
}

func TestTensorSumsWrapUnlessAskedToSaturate(t *testing.T) {
	const product = ".s32.s8.s8.s32 {%r0, %r1}, {1}, {1}, {0x7fffffff, 0}"
	for modifier, want := range map[string]uint64{"": 0x80000003, ".satfinite": 0x7fffffff} {
		if got := results(t, storeResult("mma.sync.aligned.m8n8k16.row.col"+modifier+product), warpSize)[0]; got != want {
			t.Errorf("mma%s gives %#x, want %#x", modifier, got, want)
		}
	}
}

func TestTransposedLoadGivesLanesColumns(t *testing.T) {
	got := results(t, storeResult(`
		mad.wide.u32 %d1, %t, 4, %in; ld.global.u32 %r1, [%d1]; st.shared.u32 [%cell], %r1; bar.sync 0;
		cvta.shared.u64 %d1, tile; mad.wide.u32 %d1, %t, 16, %d1;
		ldmatrix.sync.aligned.m8n8.x1.trans.b16 {%r0}, [%d1]`), warpSize)
	element := func(row, column int) uint64 { return uint64(16*row+2*column)*0x101 + 0x100 }
	for lane := range got {
		if want := element(lane%4*2, lane/4) | element(lane%4*2+1, lane/4)<<16; got[lane] != want {
			t.Errorf("lane %d holds %#x, want %#x", lane, got[lane], want)
		}
	}
}

func TestTensorInstructionsNeedAFullWarp(t *testing.T) {
	_, err := runBlock(NewCard(80), kernelAround(strings.ReplaceAll(m16n8k32, "TYPES", "s32.s8.s8.s32")), warpSize-1)
	wantError(t, err, "divergent: lanes 0x80000000")
}
