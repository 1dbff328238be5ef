// The vector instructions that Go's assembler lacks. Operands are register
// numbers in Go's order, with the result last.

// sdot vd.4s, vn.16b, vm.4b[i]
#define SDOT(i, m, n, d) WORD $(0x4f80e000 | ((i)&1)<<21 | ((i)>>1)<<11 | (m)<<16 | (n)<<5 | (d))

// smull vd.8h, vn.8b, vm.8b, and smull2 on the upper halves
#define SMULL8(m, n, d)       WORD $(0x0e20c000 | (m)<<16 | (n)<<5 | (d))
#define SMULL8_UPPER(m, n, d) WORD $(0x4e20c000 | (m)<<16 | (n)<<5 | (d))

// smlal vd.8h, vn.8b, vm.8b, and smlal2 on the upper halves
#define SMLAL8(m, n, d)       WORD $(0x0e208000 | (m)<<16 | (n)<<5 | (d))
#define SMLAL8_UPPER(m, n, d) WORD $(0x4e208000 | (m)<<16 | (n)<<5 | (d))

// sadalp vd.4s, vn.8h
#define SADALP16(n, d) WORD $(0x4e606800 | (n)<<5 | (d))

// mul vd.4s, vn.4s, vm.4s
#define MUL32(m, n, d) WORD $(0x4ea09c00 | (m)<<16 | (n)<<5 | (d))

// ushl vd.4s, vn.4s, vm.4s: left by the low byte of vm, or right if that is negative
#define USHL32(m, n, d) WORD $(0x6ea04400 | (m)<<16 | (n)<<5 | (d))

// ssra vd.4s, vn.4s, #bits: adds vn, shifted right with its sign
#define SSRA32(bits, n, d) WORD $(0x4f001400 | (64-(bits))<<16 | (n)<<5 | (d))
