//go:build !purego

#include "go_asm.h"
#include "textflag.h"

// Two elements are interleaved. The first has its state in V0 and V1 and its
// schedule in V4 to V7; the second has V2 and V3, and V8 to V11.

// ROUNDS runs four rounds of both elements, with the constants in k.
#define ROUNDS(k, x, y) \
	VADD     k.S4, x.S4, V12.S4 \
	VADD     k.S4, y.S4, V13.S4 \
	VMOV     V0.B16, V14.B16    \
	VMOV     V2.B16, V15.B16    \
	SHA256H  V12.S4, V1, V0     \
	SHA256H  V13.S4, V3, V2     \
	SHA256H2 V12.S4, V14, V1    \
	SHA256H2 V13.S4, V15, V3

// EXTEND replaces the oldest four words of both schedules with the next four.
#define EXTEND(x0, x1, x2, x3, y0, y1, y2, y3) \
	SHA256SU0 x1.S4, x0.S4        \
	SHA256SU0 y1.S4, y0.S4        \
	SHA256SU1 x3.S4, x2.S4, x0.S4 \
	SHA256SU1 y3.S4, y2.S4, y0.S4

#define EXTEND0 EXTEND(V4, V5, V6, V7, V8, V9, V10, V11)
#define EXTEND1 EXTEND(V5, V6, V7, V4, V9, V10, V11, V8)
#define EXTEND2 EXTEND(V6, V7, V4, V5, V10, V11, V8, V9)
#define EXTEND3 EXTEND(V7, V4, V5, V6, V11, V8, V9, V10)

// BEGIN sets up an element after the eight rounds that the key settles.
#define BEGIN(abcd, efgh, x0, x1, x2, x3) \
	VLD1    (R7), [abcd.S4, efgh.S4]      \
	VLD1    (R8), [x1.S4, x2.S4, x3.S4]   \
	VMOV    V16.B16, x0.B16               \
	MOVWU.P 4(R1), R10                    \
	ADDW    R4, R10                       \
	REVW    R10, R10                      \
	VMOV    R10, x2.S[0]

// END stores an element and keeps the largest in R6.
#define END(abcd) \
	VMOV   abcd.S[0], R10    \
	ADDW   R9, R10           \
	REVW   R10, R10          \
	ANDW   $0x7fffffff, R10  \
	MOVW.P R10, 4(R0)        \
	CMPW   R6, R10           \
	CSELW  HI, R10, R6, R6

// func drawSHA2(dst, offsets *uint32, o *oracle, constants *[64]uint32, base, groups int) (largest uint32)
TEXT ·drawSHA2(SB), NOSPLIT, $0-52
	MOVD   dst+0(FP), R0
	MOVD   offsets+8(FP), R1
	MOVD   o+16(FP), R2
	MOVD   constants+24(FP), R3
	MOVD   base+32(FP), R4
	MOVD   groups+40(FP), R5
	MOVD   ZR, R6
	ADD    $(oracle_plan+32), R2, R7     // the plan's Start
	ADD    $(oracle_schedule+16), R2, R8 // words 4 to 15
	MOVWU  oracle_plan(R2), R9           // the first word of its State
	FMOVQ  48(R8), F16                   // words 16 to 19
	ADD    $32, R3
	VLD1.P 32(R3), [V18.S4, V19.S4]
	VLD1.P 64(R3), [V20.S4, V21.S4, V22.S4, V23.S4]
	VLD1.P 64(R3), [V24.S4, V25.S4, V26.S4, V27.S4]
	VLD1   (R3), [V28.S4, V29.S4, V30.S4, V31.S4]

group:
	BEGIN(V0, V1, V4, V5, V6, V7)
	BEGIN(V2, V3, V8, V9, V10, V11)
	ROUNDS(V18, V6, V10)
	ROUNDS(V19, V7, V11)
	EXTEND1; ROUNDS(V20, V4, V8)
	EXTEND2; ROUNDS(V21, V5, V9)
	EXTEND3; ROUNDS(V22, V6, V10)
	EXTEND0; ROUNDS(V23, V7, V11)
	EXTEND1; ROUNDS(V24, V4, V8)
	EXTEND2; ROUNDS(V25, V5, V9)
	EXTEND3; ROUNDS(V26, V6, V10)
	EXTEND0; ROUNDS(V27, V7, V11)
	EXTEND1; ROUNDS(V28, V4, V8)
	EXTEND2; ROUNDS(V29, V5, V9)
	EXTEND3; ROUNDS(V30, V6, V10)

	// The last four rounds need only the half of the state that holds the first word.
	VADD    V31.S4, V7.S4, V12.S4
	VADD    V31.S4, V11.S4, V13.S4
	SHA256H V12.S4, V1, V0
	SHA256H V13.S4, V3, V2
	END(V0)
	END(V2)
	SUB     $1, R5
	CBNZ    R5, group

	MOVW R6, largest+48(FP)
	RET
