//go:build !purego

#include "go_asm.h"
#include "textflag.h"
#include "neon_arm64.h"

// Each routine takes four rows at a time. LINE is the size of a 16-row vector.
#define LINE 64

#define SPLAT(word, v) \
	MOVW $(word), R10; \
	VDUP R10, v.S4

// Pushes the mixer of column c, whose residual is a byte of V1, on top of V0.
#define MIX(c) \
	FMOVQ ((c)*LINE)(R5), F2;            \
	VSHL  $(24-((c)&3)*8), V1.S4, V3.S4; \
	SSRA32(24, 3, 2);                    \
	MUL32(31, 2, 2);                     \
	VSRI  $4, V0.S4, V2.S4;              \
	VMOV  V2.B16, V0.B16

// These kernels leave no stray terms in the sums.
TEXT ·mixNEON(SB), NOSPLIT, $0-40
	MOVD d+0(FP), R0
	MOVD sums+8(FP), R1
	MOVD residual+32(FP), R2
	SPLAT(0x9e3779b9, V31)
	SPLAT(4*const_Side, V30)
	MOVD $4, R3

rows:
	ADD  $draw_queue, R0, R4
	MOVD R1, R5
	MOVD R2, R6
	MOVD $4, R7

word:
	FMOVQ.P LINE(R6), F1
	MIX(0); MIX(1); MIX(2); MIX(3)
	FMOVQ.P LINE(R6), F1
	MIX(4); MIX(5); MIX(6); MIX(7)
	FMOVQ.P F0, LINE(R4)
	ADD     $(8*LINE), R5
	SUBS    $1, R7
	BNE     word

	FMOVQ F30, draw_pending(R0)
	ADD   $16, R0
	ADD   $16, R1
	ADD   $16, R2
	SUBS  $1, R3
	BNE   rows
	RET

// a += b; d = (d ^ a) <<< bits, by way of t.
#define TURN(bits, a, b, d, t) \
	VADD b.S4, a.S4, a.S4;    \
	VEOR a.B16, d.B16, t.B16; \
	VSHL $bits, t.S4, d.S4;   \
	VSRI $(32-bits), t.S4, d.S4

#define TURN16(a, b, d) \
	VADD   b.S4, a.S4, a.S4;    \
	VEOR   a.B16, d.B16, d.B16; \
	VREV32 d.H8, d.H8

// Four quarter rounds side by side, on V0 to V3 and the words named.
#define ROUND(b0, b1, b2, b3, c0, c1, c2, c3, d0, d1, d2, d3) \
	TURN16(V0, b0, d0); TURN16(V1, b1, d1); TURN16(V2, b2, d2); TURN16(V3, b3, d3);                             \
	TURN(12, c0, d0, b0, V16); TURN(12, c1, d1, b1, V17); TURN(12, c2, d2, b2, V18); TURN(12, c3, d3, b3, V19); \
	TURN(8, V0, b0, d0, V16); TURN(8, V1, b1, d1, V17); TURN(8, V2, b2, d2, V18); TURN(8, V3, b3, d3, V19);     \
	TURN(7, c0, d0, b0, V16); TURN(7, c1, d1, b1, V17); TURN(7, c2, d2, b2, V18); TURN(7, c3, d3, b3, V19)

// Adds the next four words of the input, and stores them.
#define FINISH(w0, w1, w2, w3) \
	VLD4R.P 16(R5), [V16.S4, V17.S4, V18.S4, V19.S4]; \
	VADD    V16.S4, w0.S4, V16.S4;                    \
	VADD    V17.S4, w1.S4, V17.S4;                    \
	VADD    V18.S4, w2.S4, V18.S4;                    \
	VADD    V19.S4, w3.S4, V19.S4;                    \
	FMOVQ.P F16, LINE(R6);                            \
	FMOVQ.P F17, LINE(R6);                            \
	FMOVQ.P F18, LINE(R6);                            \
	FMOVQ.P F19, LINE(R6)

TEXT ·keystreamNEON(SB), NOSPLIT, $0-16
	MOVD  draws+0(FP), R0
	MOVD  input+8(FP), R1
	VMOVQ $0x0000000100000000, $0x0000000300000002, V31 // the rows' numbers
	SPLAT(4, V30)
	MOVD  $2, R2

draw:
	MOVD $4, R3

rows:
	MOVD    R1, R5
	VLD4R.P 16(R5), [V0.S4, V1.S4, V2.S4, V3.S4]
	VLD4R.P 16(R5), [V4.S4, V5.S4, V6.S4, V7.S4]
	VLD4R.P 16(R5), [V8.S4, V9.S4, V10.S4, V11.S4]
	VLD4R   (R5), [V12.S4, V13.S4, V14.S4, V15.S4]
	VADD    V31.S4, V15.S4, V15.S4
	MOVD    $10, R4

doubleRound:
	ROUND(V4, V5, V6, V7, V8, V9, V10, V11, V12, V13, V14, V15)
	ROUND(V5, V6, V7, V4, V10, V11, V8, V9, V15, V12, V13, V14)
	SUBS $1, R4
	BNE  doubleRound

	VADD V31.S4, V15.S4, V15.S4
	MOVD R1, R5
	ADD  $draw_stream, R0, R6
	FINISH(V0, V1, V2, V3)
	FINISH(V4, V5, V6, V7)
	FINISH(V8, V9, V10, V11)
	FINISH(V12, V13, V14, V15)
	VADD V30.S4, V31.S4, V31.S4
	ADD  $16, R0
	SUBS $1, R3
	BNE  rows

	ADD  $(draw__size-LINE), R0
	SUBS $1, R2
	BNE  draw
	RET

// Picking follows two sets of four rows at once, since each nibble must wait
// for the verdict on the one before. A set is five registers: the keystream,
// the mixers, the codes picked, the bits that they take, and a scratch. The
// macros take the numbers of some as well.
#define BEGIN(at, stream, mixers, codes, bits) \
	ADD   $(at+draw_stream), R4, R6; \
	VLD1  (R6), [stream.B16];        \
	ADD   $(at+draw_queue), R0, R6;  \
	VLD1  (R6), [mixers.B16];        \
	VMOVI $0, codes.B16;             \
	VMOVI $0, bits.B16

// V28 holds the nibble's mask, and V29 indexes the idle bytes out of the tables.
// V30 gives -4 for an accepted nibble, and V31 its code.
#define JUDGE(stream, mixers, codes, bits, t, nMixers, nBits, nT) \
	VEOR  stream.B16, mixers.B16, t.B16; \
	VBIF  V28.B16, V29.B16, t.B16;       \
	VTBL  t.B16, [V30.B16], V20.B16;     \
	VTBL  t.B16, [V31.B16], t.B16;       \
	USHL32(20, nMixers, nMixers);        \
	USHL32(nBits, nT, nT);               \
	VORR  t.B16, codes.B16, codes.B16;   \
	VSUB  V20.B16, bits.B16, bits.B16;   \
	VUSHR $4, stream.S4, stream.S4

#define JUDGE_BOTH \
	JUDGE(V0, V1, V2, V3, V4, 1, 3, 4); \
	JUDGE(V5, V6, V7, V8, V9, 6, 8, 9)

// Shifts one word of the queue by V21, and fills it from V23 shifted by V22.
#define ROTATE_WORD(at) \
	FMOVQ (at)(R0), F24;             \
	USHL32(22, 23, 25);              \
	USHL32(21, 24, 26);              \
	VORR  V25.B16, V26.B16, V26.B16; \
	FMOVQ F26, (at)(R0);             \
	VMOV  V24.B16, V23.B16

// Drops the spent mixers, pushes as many codes, and leaves the pending bits in t.
#define ROTATE(at, codes, bits, t) \
	FMOVQ (at+draw_pending)(R0), F24;  \
	VUMIN V24.S4, bits.S4, bits.S4;    \
	VSUB  bits.S4, V24.S4, t.S4;       \
	ADD   $(at+draw_pending), R0, R6;  \
	VST1  [t.S4], (R6);                \
	VSUB  bits.S4, V18.S4, V21.S4;     \
	VSUB  bits.S4, V19.S4, V22.S4;     \
	VMOV  codes.B16, V23.B16;          \
	ROTATE_WORD(at+draw_queue+3*LINE); \
	ROTATE_WORD(at+draw_queue+2*LINE); \
	ROTATE_WORD(at+draw_queue+1*LINE); \
	ROTATE_WORD(at+draw_queue)

TEXT ·pickNEON(SB), NOSPLIT, $0-9
	MOVD  draws+0(FP), R0
	SPLAT(0, V18)
	SPLAT(32, V19)
	SPLAT(15, V28)
	SPLAT(0xffffff00, V29)
	VMOVQ $0xfcfcfcfc00fc00fc, $0xfcfcfcfc00fc0000, V30
	VMOVQ $0x0c0a090800070006, $0x0002030400050000, V31
	MOVD  $1, R1
	MOVD  $4, R2

rows:
	MOVD R0, R4
	MOVD $16, R3

word:
	BEGIN(0, V0, V1, V2, V3)
	BEGIN(draw__size, V5, V6, V7, V8)
	JUDGE_BOTH; JUDGE_BOTH; JUDGE_BOTH; JUDGE_BOTH
	JUDGE_BOTH; JUDGE_BOTH; JUDGE_BOTH; JUDGE_BOTH
	ROTATE(0, V2, V3, V4)
	ROTATE(draw__size, V7, V8, V9)
	VADD  V4.S4, V9.S4, V4.S4
	VADDV V4.S4, V4
	VMOV  V4.S[0], R5
	CBZ   R5, full
	ADD   $LINE, R4
	SUBS  $1, R3
	BNE   word
	MOVD  ZR, R1

full:
	ADD  $16, R0
	SUBS $1, R2
	BNE  rows
	MOVB R1, done+8(FP)
	RET

// Stores one step, from the two bytes of each lane of V0 that widen picks out.
// V1 holds the scales, and V2 the scaled bias.
#define DECODE(widen) \
	VTBL    widen.B16, [V0.B16], V3.B16; \
	VSLI    $4, V3.H8, V3.H8;            \
	VAND    V29.B16, V3.B16, V3.B16;     \
	USHL32(1, 3, 3);                     \
	VSUB    V2.B16, V3.B16, V3.B16;      \
	FMOVQ.P F3, LINE(R5)

TEXT ·decodeNEON(SB), NOSPLIT, $0-24
	MOVD  out+0(FP), R0
	MOVD  d+8(FP), R1
	MOVD  scales+16(FP), R2
	SPLAT(0x00010001, V27)
	SPLAT(const_codeBias*0x01010101, V28)
	SPLAT(0x0f0f0f0f, V29)
	VMOVQ $0xff05ff04ff01ff00, $0xff0dff0cff09ff08, V30
	VMOVQ $0xff07ff06ff03ff02, $0xff0fff0eff0bff0a, V31
	MOVD  $4, R3

rows:
	FMOVQ.P 16(R2), F1
	USHL32(1, 28, 2)
	FMOVQ   F27, leftBlock_factors(R0)
	MOVD    R0, R5
	ADD     $draw_queue, R1, R6
	MOVD    $4, R7

word:
	FMOVQ.P LINE(R6), F0
	DECODE(V30)
	DECODE(V31)
	SUBS    $1, R7
	BNE     word

	ADD  $16, R0
	ADD  $16, R1
	SUBS $1, R3
	BNE  rows
	RET
