// The built-in functions of OpenCL C that the episode uses, and then each vendor's.
#include "shim.h"

#define SIMT_BUILTIN static inline __attribute__((overloadable))

#define get_local_id(dimension) ((dimension) ? 0 : simt_thread_id())
#define get_group_id simt_group_id
#define barrier(flags) simt_barrier(__LINE__)

// No other thread runs until this one waits.
SIMT_BUILTIN uint atomic_add(__global uint *word, uint n) { return (*word += n) - n; }
SIMT_BUILTIN uint atomic_add(__local uint *word, uint n) { return (*word += n) - n; }
SIMT_BUILTIN uint rotate(uint x, uint n) { return __builtin_rotateleft32(x, n); }
SIMT_BUILTIN uint min(uint a, uint b) { return a < b ? a : b; }
SIMT_BUILTIN uint mul_hi(uint a, uint b) { return (ulong)a * b >> 32; }
SIMT_BUILTIN ulong mul_hi(ulong a, ulong b) { return (unsigned __int128)a * b >> 64; }
SIMT_BUILTIN int8 vload8(size_t n, const __local int *p) { return p += 8 * n, (int8)(p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7]); }
SIMT_BUILTIN ulong upsample(uint high, uint low) { return (ulong)high << 32 | low; }
SIMT_BUILTIN float fma(float a, float b, float c) { return a * b + c; } // exact, for what the kernels give it

#undef __has_builtin
#define __has_builtin(name) simt_has_##name

#ifdef SIMT_RDNA

// The kernels have signed operands and no clamp, and nothing else is modelled.
#define SIMT_WMMA(instruction, Operand, a_signed, a, b_signed, b, c, clamp) \
	({                                                                      \
		_Static_assert(a_signed && b_signed && !clamp, "not modelled");     \
		Operand simt_a = a, simt_b = b;                                     \
		int8 simt_sums = c;                                                 \
		instruction(&simt_a, &simt_b, &simt_sums, __LINE__);                \
		simt_sums;                                                          \
	})

#define __builtin_amdgcn_sched_barrier(mask)

// As in clang 19, RDNA 4 claims the older function too. It cannot run it.
#define simt_has___builtin_amdgcn_wmma_i32_16x16x16_iu8_w32 1
#if SIMT_RDNA == 3
#define __builtin_amdgcn_wmma_i32_16x16x16_iu8_w32(as, a, bs, b, c, clamp) SIMT_WMMA(simt_wmma_rdna3, int4, as, a, bs, b, c, clamp)
#else
#define simt_has___builtin_amdgcn_wmma_i32_16x16x16_iu8_w32_gfx12 1
#define __builtin_amdgcn_wmma_i32_16x16x16_iu8_w32_gfx12(as, a, bs, b, c, clamp) SIMT_WMMA(simt_wmma_rdna4, int2, as, a, bs, b, c, clamp)
#endif

#endif

#ifdef SIMT_XMX_LANES

#define cl_intel_subgroup_matrix_multiply_accumulate 1
#define cl_intel_subgroup_local_block_io 1
#define intel_reqd_sub_group_size(lanes) annotate("lanes", sizeof(char[lanes == SIMT_XMX_LANES ? 1 : -1]))

#if SIMT_XMX_LANES == 8
#define cl_intel_subgroup_split_matrix_multiply_accumulate 1
typedef int8 SimtRows;
#else
typedef short8 SimtRows;
#endif

SIMT_BUILTIN int8 simt_matrix_mad(SimtRows a, int8 b, int8 sums, int line) {
	simt_xmx(SIMT_XMX_LANES, &a, &b, &sums, line);
	return sums;
}
#define intel_sub_group_i8_i8_matrix_mad_k32(a, b, sums) simt_matrix_mad(a, b, sums, __LINE__)

// By cl_intel_subgroups and its local_block_io, the lanes pass one address, which
// is aligned to 16 bytes, and take the elements there in turn.
#define SIMT_BLOCK_READ(Element, address)                                                            \
	({                                                                                               \
		const __local Element *simt_source = address;                                                \
		Element##8 simt_block;                                                                       \
		simt_uniform(SIMT_XMX_LANES, (ulong)__builtin_assume_aligned(simt_source, 16), __LINE__);    \
		simt_source += simt_thread_id() % SIMT_XMX_LANES;                                            \
		for (int simt_i = 0; simt_i < 8; simt_i++) simt_block[simt_i] = simt_source[simt_i * SIMT_XMX_LANES]; \
		simt_block;                                                                                  \
	})
#define intel_sub_group_block_read8(address) SIMT_BLOCK_READ(uint, address)
#define intel_sub_group_block_read_us8(address) SIMT_BLOCK_READ(ushort, address)

#endif
