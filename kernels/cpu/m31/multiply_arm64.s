//go:build !purego

#include "textflag.h"

// A tile is four rows of eight columns. Row i has its 64-bit sums in V(16+4i)
// to V(19+4i) and four terms of the left matrix in Vi. V4 and V5 hold a row of
// the right matrix, and V8 and V9 the modulus in 64-bit and in 32-bit lanes.

// The assembler lacks these two, so their operands are register numbers.
// UMLAL Vd.2D, Vn.2S, Vm.S[k] adds the low two words of Vn, times word k of Vm.
// UMLAL2 Vd.2D, Vn.4S, Vm.S[k] does the same with the high two.
#define BY_WORD(d, n, m, k) ((((k)&1)<<21) | (((k)>>1)<<11) | ((m)<<16) | ((n)<<5) | (d))
#define UMLAL(d, n, m, k) WORD $(0x2f802000 | BY_WORD(d, n, m, k))
#define UMLAL2(d, n, m, k) WORD $(0x6f802000 | BY_WORD(d, n, m, k))

#define ROW_TERM(i, k) \
	UMLAL(16+4*i, 4, i, k)  \
	UMLAL2(17+4*i, 4, i, k) \
	UMLAL(18+4*i, 5, i, k)  \
	UMLAL2(19+4*i, 5, i, k)

// TERM adds term k of four to the whole tile.
#define TERM(k) \
	VLD1.P (R15)(R7), [V4.S4, V5.S4] \
	ROW_TERM(0, k)                   \
	ROW_TERM(1, k)                   \
	ROW_TERM(2, k)                   \
	ROW_TERM(3, k)

#define EACH_ROW(do) \
	do(V16, V17, V18, V19) \
	do(V20, V21, V22, V23) \
	do(V24, V25, V26, V27) \
	do(V28, V29, V30, V31)

// FOLD shortens x to (x & q) + (x >> 31), below 2^34, which leaves room for four products.
#define FOLD(x) \
	VUSHR $31, x.D2, V6.D2     \
	VAND  V8.B16, x.B16, x.B16 \
	VADD  V6.D2, x.D2, x.D2

#define FOLD_ROW(a, b, c, d) FOLD(a); FOLD(b); FOLD(c); FOLD(d)

#define LOAD_ROW(a, b, c, d) \
	VLD1.P (R9)(R5), [V4.S4, V5.S4] \
	VUXTL  V4.S2, a.D2              \
	VUXTL2 V4.S4, b.D2              \
	VUXTL  V5.S2, c.D2              \
	VUXTL2 V5.S4, d.D2

// PACK takes sums of at most q + 7. Of x and x - q, the smaller is the element.
#define PACK(low, high, x) \
	VUZP1 high.S4, low.S4, x.S4 \
	VSUB  V9.S4, x.S4, V6.S4    \
	VUMIN V6.S4, x.S4, x.S4

#define STORE_ROW(a, b, c, d) \
	FOLD_ROW(a, b, c, d) \
	PACK(a, b, V4)       \
	PACK(c, d, V5)       \
	VST1.P [V4.S4, V5.S4], (R8)(R4)

// func multiplyNEON(dst, addend, left, right *uint32, dstStride, addendStride, leftStride, rightStride, leftGap, rightGap, rowTiles, colTiles, segments, quads int)
TEXT ·multiplyNEON(SB), NOSPLIT, $0-112
	MOVD dst+0(FP), R0
	MOVD addend+8(FP), R1
	MOVD right+24(FP), R3
	MOVD dstStride+32(FP), R4
	MOVD addendStride+40(FP), R5
	MOVD leftStride+48(FP), R6
	MOVD rightStride+56(FP), R7
	MOVD leftGap+64(FP), R19
	MOVD rightGap+72(FP), R20
	MOVD colTiles+88(FP), R21
	MOVD $0x7fffffff, R8
	VDUP R8, V8.D2
	VDUP R8, V9.S4

colTile:
	MOVD R0, R8
	MOVD R1, R9
	MOVD left+16(FP), R2
	MOVD rowTiles+80(FP), R22

rowTile:
	EACH_ROW(LOAD_ROW)
	MOVD R2, R11
	ADD  R6, R11, R12
	ADD  R6, R12, R13
	ADD  R6, R13, R14
	ADD  R6, R14, R2
	MOVD R3, R15
	MOVD segments+96(FP), R23

segment:
	MOVD quads+104(FP), R24

quad:
	VLD1.P 16(R11), [V0.S4]
	VLD1.P 16(R12), [V1.S4]
	VLD1.P 16(R13), [V2.S4]
	VLD1.P 16(R14), [V3.S4]
	TERM(0)
	TERM(1)
	TERM(2)
	TERM(3)
	EACH_ROW(FOLD_ROW)
	SUB    $1, R24
	CBNZ   R24, quad

	ADD  R19, R11
	ADD  R19, R12
	ADD  R19, R13
	ADD  R19, R14
	ADD  R20, R15
	SUB  $1, R23
	CBNZ R23, segment

	EACH_ROW(STORE_ROW)
	SUB  $1, R22
	CBNZ R22, rowTile

	ADD  $32, R0
	ADD  $32, R1
	ADD  $32, R3
	SUB  $1, R21
	CBNZ R21, colTile
	RET
