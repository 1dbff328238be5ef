// The built-ins that the programs use, which a driver links in from its library.
#define BUILT_IN static inline __attribute__((overloadable, always_inline))

BUILT_IN size_t get_local_id(uint axis) { return axis ? __builtin_amdgcn_workitem_id_y() : __builtin_amdgcn_workitem_id_x(); }
BUILT_IN size_t get_group_id(uint axis) { return axis ? __builtin_amdgcn_workgroup_id_y() : __builtin_amdgcn_workgroup_id_x(); }
BUILT_IN void barrier(cl_mem_fence_flags flags) {
	__builtin_amdgcn_fence(__ATOMIC_RELEASE, "workgroup");
	__builtin_amdgcn_s_barrier();
	__builtin_amdgcn_fence(__ATOMIC_ACQUIRE, "workgroup");
}
BUILT_IN uint atomic_add(volatile __global uint *p, uint n) { return __atomic_fetch_add(p, n, __ATOMIC_RELAXED); }
BUILT_IN uint atomic_add(volatile __local uint *p, uint n) { return __atomic_fetch_add(p, n, __ATOMIC_RELAXED); }
BUILT_IN uint rotate(uint x, uint n) { return __builtin_rotateleft32(x, n); }
BUILT_IN uint min(uint a, uint b) { return a < b ? a : b; }
BUILT_IN ulong upsample(uint high, uint low) { return (ulong)high << 32 | low; }
BUILT_IN uint bitselect(uint a, uint b, uint mask) { return a ^ ((a ^ b) & mask); }
BUILT_IN uint mad24(uint a, uint b, uint c) { return (a & 0xffffff) * (b & 0xffffff) + c; }
BUILT_IN uint mul_hi(uint a, uint b) { return (ulong)a * b >> 32; }
BUILT_IN ulong mul_hi(ulong a, ulong b) { return (unsigned __int128)a * b >> 64; }

#undef BUILT_IN
