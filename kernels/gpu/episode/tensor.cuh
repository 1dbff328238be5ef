// The instructions of NVIDIA's tensor cores, and of what feeds them.

// shared_address returns the form of a pointer that the wrappers below take.
FUNC u32 shared_address(const void *pointer) {
	u64 address;
	asm("cvta.to.shared.u64 %0, %1;" : "=l"(address) : "l"(pointer));
	return (u32)address;
}

// load_fragments reads matrices of 8 rows of 16 bytes. Each lane gives the
// address of one row, and receives one word of each matrix.
FUNC void load_fragments(u32 (&out)[4], u32 shared) {
	asm volatile("ldmatrix.sync.aligned.m8n8.x4.shared.b16 {%0, %1, %2, %3}, [%4];"
	             : "=r"(out[0]), "=r"(out[1]), "=r"(out[2]), "=r"(out[3])
	             : "r"(shared)
	             : "memory");
}

FUNC void load_fragments(u32 (&out)[2], u32 shared) {
	asm volatile("ldmatrix.sync.aligned.m8n8.x2.shared.b16 {%0, %1}, [%2];" : "=r"(out[0]), "=r"(out[1]) : "r"(shared) : "memory");
}

// named_barrier is a barrier for so many threads of a group, in whole warps. Barrier 0 is
// the whole group's.
template <u32 barrier, u32 threads> FUNC void named_barrier() { asm volatile("bar.sync %0, %1;" ::"n"(barrier), "n"(threads) : "memory"); }

#if __CUDA_ARCH__ >= 800

FUNC u64 global_address(const void *pointer) {
	u64 address;
	asm("cvta.to.global.u64 %0, %1;" : "=l"(address) : "l"(pointer));
	return address;
}

// copy_async_or_clear starts a copy of 16 bytes, which passes the L1 cache by. One
// that is not wanted reads nothing, and writes zeros.
FUNC void copy_async_or_clear(bool wanted, u32 shared, const void *source) {
	asm volatile("cp.async.cg.shared.global [%0], [%1], 16, %2;" ::"r"(shared), "l"(global_address(source)), "r"(wanted ? 16 : 0) : "memory");
}

// commit_copies closes a batch of the thread's copies.
FUNC void commit_copies() { asm volatile("cp.async.commit_group;" ::: "memory"); }

// await_copies waits for all but the thread's newest batches.
template <int newest> FUNC void await_copies() { asm volatile("cp.async.wait_group %0;" ::"n"(newest) : "memory"); }

// mma adds the product of 16x32 and 32x8 cells to the warp's sums, of which a
// lane holds two in an upper row and two in the row eight below.
FUNC void mma(s32 *upper, s32 *lower, const u32 *a, const u32 *b) {
	asm volatile("mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32 "
	             "{%0, %1, %2, %3}, {%4, %5, %6, %7}, {%8, %9}, {%10, %11, %12, %13};"
	             : "=r"(upper[0]), "=r"(upper[1]), "=r"(lower[0]), "=r"(lower[1])
	             : "r"(a[0]), "r"(a[1]), "r"(a[2]), "r"(a[3]), "r"(b[0]), "r"(b[1]),
	               "r"(upper[0]), "r"(upper[1]), "r"(lower[0]), "r"(lower[1]));
}

#else

FUNC void store_shared(u32 shared, u32x4 value) {
	asm volatile("st.shared.v4.u32 [%0], {%1, %2, %3, %4};" ::"r"(shared), "r"(value.x), "r"(value.y), "r"(value.z), "r"(value.w) : "memory");
}

// Turing's mma has half the rows and half the depth.
FUNC void quarter_mma(s32 *sums, u32 a, u32 b) {
	asm volatile("mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32 {%0, %1}, {%2}, {%3}, {%4, %5};"
	             : "=r"(sums[0]), "=r"(sums[1])
	             : "r"(a), "r"(b), "r"(sums[0]), "r"(sums[1]));
}

FUNC void mma(s32 *upper, s32 *lower, const u32 *a, const u32 *b) {
	UNROLL for (u32 side = 0; side < 2; side++) quarter_mma(upper, a[2 * side], b[side]), quarter_mma(lower, a[2 * side + 1], b[side]);
}

#endif
