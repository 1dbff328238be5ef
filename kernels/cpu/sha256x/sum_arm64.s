//go:build !purego

#include "textflag.h"

// Two messages are interleaved. The first has its state in V0 and V1 and its
// schedule in V4 to V7; the second has V2 and V3, and V8 to V11.

// ROUNDS runs four rounds of both messages, with the next constants from R9.
#define ROUNDS(x, y) \
	VLD1.P   16(R9), [V16.S4]       \
	VADD     V16.S4, x.S4, V17.S4   \
	VADD     V16.S4, y.S4, V18.S4   \
	VMOV     V0.B16, V19.B16        \
	VMOV     V2.B16, V20.B16        \
	SHA256H  V17.S4, V1, V0         \
	SHA256H  V18.S4, V3, V2         \
	SHA256H2 V17.S4, V19, V1        \
	SHA256H2 V18.S4, V20, V3

// STEP also replaces the words that it used with those 16 places on.
#define STEP(x0, x1, x2, x3, y0, y1, y2, y3) \
	ROUNDS(x0, y0)                \
	SHA256SU0 x1.S4, x0.S4        \
	SHA256SU0 y1.S4, y0.S4        \
	SHA256SU1 x3.S4, x2.S4, x0.S4 \
	SHA256SU1 y3.S4, y2.S4, y0.S4

#define SIXTEEN_ROUNDS \
	STEP(V4, V5, V6, V7, V8, V9, V10, V11) \
	STEP(V5, V6, V7, V4, V9, V10, V11, V8) \
	STEP(V6, V7, V4, V5, V10, V11, V8, V9) \
	STEP(V7, V4, V5, V6, V11, V8, V9, V10)

#define SWAP(a, b, c, d) \
	VREV32 a.B16, a.B16 \
	VREV32 b.B16, b.B16 \
	VREV32 c.B16, c.B16 \
	VREV32 d.B16, d.B16

// func sumSHA2(dst *byte, dstStride int, state *State, src *byte, srcStride, blocks, groups int)
TEXT ·sumSHA2(SB), NOSPLIT, $0-56
	MOVD dst+0(FP), R0
	MOVD dstStride+8(FP), R1
	MOVD state+16(FP), R2
	MOVD src+24(FP), R3
	MOVD srcStride+32(FP), R4
	MOVD groups+48(FP), R5

group:
	VLD1 (R2), [V0.S4, V1.S4]
	VLD1 (R2), [V2.S4, V3.S4]
	MOVD blocks+40(FP), R6
	MOVD R3, R7
	ADD  R4, R3, R8

block:
	VLD1.P 64(R7), [V4.B16, V5.B16, V6.B16, V7.B16]
	VLD1.P 64(R8), [V8.B16, V9.B16, V10.B16, V11.B16]
	SWAP(V4, V5, V6, V7)
	SWAP(V8, V9, V10, V11)
	VMOV   V0.B16, V12.B16
	VMOV   V1.B16, V13.B16
	VMOV   V2.B16, V14.B16
	VMOV   V3.B16, V15.B16
	MOVD   $·roundConstants(SB), R9
	SIXTEEN_ROUNDS
	SIXTEEN_ROUNDS
	SIXTEEN_ROUNDS
	ROUNDS(V4, V8)
	ROUNDS(V5, V9)
	ROUNDS(V6, V10)
	ROUNDS(V7, V11)
	VADD   V12.S4, V0.S4, V0.S4
	VADD   V13.S4, V1.S4, V1.S4
	VADD   V14.S4, V2.S4, V2.S4
	VADD   V15.S4, V3.S4, V3.S4
	SUB    $1, R6
	CBNZ   R6, block

	SWAP(V0, V1, V2, V3)
	VST1 [V0.B16, V1.B16], (R0)
	ADD  R1, R0
	VST1 [V2.B16, V3.B16], (R0)
	ADD  R1, R0
	ADD  R4<<1, R3
	SUB  $1, R5
	CBNZ R5, group
	RET
