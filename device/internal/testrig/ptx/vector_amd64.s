#include "textflag.h"

// Each routine is a lanewise function. A lane is 64 bits, so a vector holds four.

// LANEWISE leaves four lanes of d in Y0, given those of a there and b in Y1.
// C is those of c, and Y15 has the low half of each lane set.
#define C (DX)(AX*1)
#define LANEWISE(body) \
	MOVQ d+0(FP), DI; MOVQ a+8(FP), SI; MOVQ b+16(FP), BX; MOVQ c+24(FP), DX; \
	VPCMPEQQ Y15, Y15, Y15; VPSRLQ $32, Y15, Y15; \
	XORQ AX, AX; \
next: \
	VMOVDQU (SI)(AX*1), Y0; VMOVDQU (BX)(AX*1), Y1; \
	body; \
	VMOVDQU Y0, (DI)(AX*1); \
	ADDQ $32, AX; CMPQ AX, $256; JB next; \
	VZEROUPPER; RET

// JOIN makes Y0 b:a. WRAP makes Y2 the low five bits of c, and CLAMP the lesser of c and 32.
#define JOIN VPSLLQ $32, Y1, Y1; VPOR Y1, Y0, Y0
#define WRAP VPSRLQ $27, Y15, Y2; VPAND C, Y2, Y2
#define CLAMP VPSRLQ $31, Y15, Y2; VPSLLQ $5, Y2, Y2; VPMINUD C, Y2, Y2

// WIDEN turns the four signed bytes of each lane into four words.
#define WIDEN(y) VPSHUFB widening<>(SB), y, y; VPSRAW $8, y, y
DATA widening<>+0(SB)/8, $0x0303020201010000
DATA widening<>+8(SB)/8, $0x0b0b0a0a09090808
DATA widening<>+16(SB)/8, $0x0303020201010000
DATA widening<>+24(SB)/8, $0x0b0b0a0a09090808
GLOBL widening<>(SB), RODATA|NOPTR, $32

#define AND VPAND Y1, Y0, Y0
#define OR VPOR Y1, Y0, Y0
#define XOR VPXOR Y1, Y0, Y0
#define ADD32 VPADDD Y1, Y0, Y0
#define SHIFT_RIGHT VPSRLVQ Y1, Y0, Y0
#define SHIFT_LEFT32 VPSLLVD Y1, Y0, Y0
#define FUNNEL_LEFT JOIN; VPSLLVQ Y2, Y0, Y0; VPSRLQ $32, Y0, Y0
#define FUNNEL_RIGHT JOIN; VPSRLVQ Y2, Y0, Y0; VPAND Y15, Y0, Y0
#define DOT WIDEN(Y0); WIDEN(Y1); VPMADDWD Y1, Y0, Y0; VPSRLQ $32, Y0, Y1; VPADDD Y1, Y0, Y0; VPADDD C, Y0, Y0; VPAND Y15, Y0, Y0

TEXT ·andLanes(SB), NOSPLIT, $0-32
	LANEWISE(AND)

TEXT ·orLanes(SB), NOSPLIT, $0-32
	LANEWISE(OR)

TEXT ·xorLanes(SB), NOSPLIT, $0-32
	LANEWISE(XOR)

TEXT ·addLanes32(SB), NOSPLIT, $0-32
	LANEWISE(ADD32)

TEXT ·shiftLanesRight(SB), NOSPLIT, $0-32
	LANEWISE(SHIFT_RIGHT)

TEXT ·shiftLanesLeft32(SB), NOSPLIT, $0-32
	LANEWISE(SHIFT_LEFT32)

TEXT ·funnelLanesLeft(SB), NOSPLIT, $0-32
	LANEWISE(WRAP; FUNNEL_LEFT)

TEXT ·funnelLanesRight(SB), NOSPLIT, $0-32
	LANEWISE(WRAP; FUNNEL_RIGHT)

TEXT ·funnelLanesRightClamped(SB), NOSPLIT, $0-32
	LANEWISE(CLAMP; FUNNEL_RIGHT)

TEXT ·dotLanes(SB), NOSPLIT, $0-32
	LANEWISE(DOT)

#define COLUMN(n, y) VMOVDQU (32*n)(BX), y; WIDEN(y)

// FOUR leaves in each half of sums that half's products of the row in Y8 with four columns.
#define FOUR(c0, c1, c2, c3, sums) \
	VPMADDWD c0, Y8, sums; VPMADDWD c1, Y8, Y11; VPHADDD Y11, sums, sums; \
	VPMADDWD c2, Y8, Y11; VPMADDWD c3, Y8, Y12; VPHADDD Y12, Y11, Y11; \
	VPHADDD Y11, sums, sums

// A vector of a is a row, and one of b is a column.
TEXT ·addTile(SB), NOSPLIT, $0-32
	MOVQ even+0(FP), DI
	MOVQ odd+8(FP), DX
	MOVQ a+16(FP), SI
	MOVQ b+24(FP), BX
	COLUMN(0, Y0); COLUMN(1, Y1); COLUMN(2, Y2); COLUMN(3, Y3)
	COLUMN(4, Y4); COLUMN(5, Y5); COLUMN(6, Y6); COLUMN(7, Y7)
	VPCMPEQQ Y15, Y15, Y15
	VPSRLQ   $32, Y15, Y15
	XORQ     AX, AX

row:
	VMOVDQU (SI)(AX*1), Y8
	WIDEN(Y8)
	FOUR(Y0, Y1, Y2, Y3, Y9)
	FOUR(Y4, Y5, Y6, Y7, Y10)
	VPERM2I128 $0x20, Y10, Y9, Y11
	VPERM2I128 $0x31, Y10, Y9, Y12
	VPADDD     Y11, Y12, Y9 // the row's eight sums
	VPAND      Y15, Y9, Y10
	VPSRLQ     $32, Y9, Y11
	VPADDD     (DI)(AX*1), Y10, Y10
	VPADDD     (DX)(AX*1), Y11, Y11
	VMOVDQU    Y10, (DI)(AX*1)
	VMOVDQU    Y11, (DX)(AX*1)
	ADDQ       $32, AX
	CMPQ       AX, $256
	JB         row
	VZEROUPPER
	RET
