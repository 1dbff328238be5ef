//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// Column c of the step in vector b, times the 16 rows in vectors a to a+3.
#define DOT_COLUMN(c, b, a) \
	SDOT(c, b, a+0, 4*c+0); \
	SDOT(c, b, a+1, 4*c+1); \
	SDOT(c, b, a+2, 4*c+2); \
	SDOT(c, b, a+3, 4*c+3)

#define DOT_STEP(b, a) \
	DOT_COLUMN(0, b, a); \
	DOT_COLUMN(1, b, a); \
	DOT_COLUMN(2, b, a); \
	DOT_COLUMN(3, b, a)

#define DOT_FOUR_STEPS \
	VLD1.P 64(R2), [V16.B16, V17.B16, V18.B16, V19.B16]; \
	VLD1.P 64(R6), [V20.B16, V21.B16, V22.B16, V23.B16]; \
	VLD1.P 64(R6), [V24.B16, V25.B16, V26.B16, V27.B16]; \
	DOT_STEP(16, 20);                                    \
	VLD1.P 64(R6), [V20.B16, V21.B16, V22.B16, V23.B16]; \
	DOT_STEP(17, 24);                                    \
	VLD1.P 64(R6), [V24.B16, V25.B16, V26.B16, V27.B16]; \
	DOT_STEP(18, 20);                                    \
	DOT_STEP(19, 24)

#define PREFETCH_FOUR_LINES(next) \
	PRFM (next), PLDL2KEEP;    \
	PRFM 64(next), PLDL2KEEP;  \
	PRFM 128(next), PLDL2KEEP; \
	PRFM 192(next), PLDL2KEEP; \
	ADD  $256, next

// V0 to V15 hold the sums of four columns.
TEXT ·multiplyDot(SB), NOSPLIT, $0-64
	MOVD sums+0(FP), R0
	MOVD right+24(FP), R2
	MOVD panels+40(FP), R4
	MOVD nextLeft+48(FP), R8
	MOVD nextRight+56(FP), R9

panel:
	PREFETCH_FOUR_LINES(R8)
	PREFETCH_FOUR_LINES(R9)
	MOVD   left+16(FP), R6
	MOVD   blocks+32(FP), R7
	MOVD   R0, R5
	VLD1.P 64(R5), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD1.P 64(R5), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD1.P 64(R5), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD1   (R5), [V12.S4, V13.S4, V14.S4, V15.S4]

block:
	DOT_FOUR_STEPS
	DOT_FOUR_STEPS
	ADD  $(leftBlock__size-leftBlock_factors), R6
	SUBS $1, R7
	BNE  block

	VST1.P [V0.S4, V1.S4, V2.S4, V3.S4], 64(R0)
	VST1.P [V4.S4, V5.S4, V6.S4, V7.S4], 64(R0)
	VST1.P [V8.S4, V9.S4, V10.S4, V11.S4], 64(R0)
	VST1.P [V12.S4, V13.S4, V14.S4, V15.S4], 64(R0)
	SUBS   $1, R4
	BNE    panel
	RET

// One step of one column, into the 16-bit sums in V8 to V15.
#define LONG_STEP(lower, upper) \
	VLD1.P  64(R6), [V16.B16, V17.B16, V18.B16, V19.B16]; \
	VLD1R.P (R2)(R10), [V20.S4];                          \
	lower(20, 16, 8);  upper(20, 16, 9);                  \
	lower(20, 17, 10); upper(20, 17, 11);                 \
	lower(20, 18, 12); upper(20, 18, 13);                 \
	lower(20, 19, 14); upper(20, 19, 15)

// Without the dot product, one column at a time. A block's eight products stay
// within 8·48·48 = 18432, and are then widened into V0 to V7, two lanes a row.
TEXT ·multiplyLong(SB), NOSPLIT, $0-64
	MOVD sums+0(FP), R0
	MOVD right+24(FP), R1
	MOVD panels+40(FP), R4
	MOVD $(4*const_panelWidth), R10

panel:
	MOVD $const_panelWidth, R5

column:
	MOVD  left+16(FP), R6
	MOVD  blocks+32(FP), R7
	MOVD  R1, R2
	VMOVI $0, V0.B16; VMOVI $0, V1.B16; VMOVI $0, V2.B16; VMOVI $0, V3.B16
	VMOVI $0, V4.B16; VMOVI $0, V5.B16; VMOVI $0, V6.B16; VMOVI $0, V7.B16

block:
	LONG_STEP(SMULL8, SMULL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	LONG_STEP(SMLAL8, SMLAL8_UPPER)
	SADALP16(8, 0); SADALP16(9, 1); SADALP16(10, 2); SADALP16(11, 3)
	SADALP16(12, 4); SADALP16(13, 5); SADALP16(14, 6); SADALP16(15, 7)
	ADD  $(leftBlock__size-leftBlock_factors), R6
	SUBS $1, R7
	BNE  block

	VLD1   (R0), [V8.S4, V9.S4, V10.S4, V11.S4]
	VADDP  V1.S4, V0.S4, V0.S4
	VADDP  V3.S4, V2.S4, V1.S4
	VADDP  V5.S4, V4.S4, V2.S4
	VADDP  V7.S4, V6.S4, V3.S4
	VADD   V0.S4, V8.S4, V8.S4
	VADD   V1.S4, V9.S4, V9.S4
	VADD   V2.S4, V10.S4, V10.S4
	VADD   V3.S4, V11.S4, V11.S4
	VST1.P [V8.S4, V9.S4, V10.S4, V11.S4], 64(R0)
	ADD    $4, R1
	SUBS   $1, R5
	BNE    column

	SUB  $(4*(const_panelWidth-1)), R2, R1 // the last column ended just inside the next panel
	SUBS $1, R4
	BNE  panel
	RET

// The values of the next row: its first 16 columns in near, and the rest in far.
#define DECODE_ROW(near, far) \
	MOVBU.P 1(R3), R5;                    \
	ADD     R5<<4, R4, R5;                \
	VLD1    (R5), [V16.B16];              \
	VLD1.P  32(R2), [V17.B16, V18.B16];   \
	VTBL    V17.B16, [V16.B16], near.B16; \
	VTBL    V18.B16, [V16.B16], far.B16

// One step of four blocks, from 16 columns of four rows.
#define STORE_STEPS(r0, r1, r2, r3) \
	VZIP1  r1.B16, r0.B16, V16.B16; \
	VZIP2  r1.B16, r0.B16, V17.B16; \
	VZIP1  r3.B16, r2.B16, V18.B16; \
	VZIP2  r3.B16, r2.B16, V19.B16; \
	VZIP1  V18.H8, V16.H8, V20.H8;  \
	VZIP2  V18.H8, V16.H8, V21.H8;  \
	VZIP1  V19.H8, V17.H8, V22.H8;  \
	VZIP2  V19.H8, V17.H8, V23.H8;  \
	VST1.P [V20.B16], (R6)(R1);     \
	VST1.P [V21.B16], (R6)(R1);     \
	VST1.P [V22.B16], (R6)(R1);     \
	VST1.P [V23.B16], (R6)(R1)

// These kernels multiply signed bytes, so there is no bias to add.
TEXT ·interleaveNEON(SB), NOSPLIT, $0-40
	MOVD dst+0(FP), R0
	MOVD stride+8(FP), R1
	MOVD square+16(FP), R2
	MOVD values+24(FP), R4
	LSL  $7, R1 // blocks of 128 bytes
	ADD  $Square_Scales, R2, R3
	MOVD $const_steps, R7

step:
	DECODE_ROW(V0, V4)
	DECODE_ROW(V1, V5)
	DECODE_ROW(V2, V6)
	DECODE_ROW(V3, V7)
	MOVD R0, R6
	STORE_STEPS(V0, V1, V2, V3)
	STORE_STEPS(V4, V5, V6, V7)
	ADD  $(4*const_panelWidth), R0
	SUBS $1, R7
	BNE  step
	RET
