// The episode's product on NVIDIA's tensor cores, in the variants among which a
// card chooses. They differ in what the tensor cores do while tiles are extracted:
//
//     episode_mma       nothing, but its large blocks ask the least of the caches
//     episode_mma_pair  they serve another block, as two fit a multiprocessor
//     episode_mma_crew  they go on, as warps of their own do all the hashing
//
// episode_mma_tail has low blocks, to spread the last few of the others over
// the whole card.
// targets: sm_75 sm_80
#include "sha256.h"
#include "tile.h"
#include "product.h"
#include "tensor.cuh"
#include "ring.cuh"

enum { MULTIPLIERS_BARRIER = 1, CREW_BARRIER, HANDOVER_BARRIER };

// A Multiplier is a lane of a warp that multiplies. It has 16 sums in each of its
// rows: eight columns of one tile and the same eight of the next.
template <class T> struct Multiplier {
	static constexpr u32 STRIPS = T::WARP_ROWS / 16; // of 16 rows: the height of an mma
	s32 sums[2 * STRIPS][16];
	u32 id;

	__device__ u32 first_row() const { return id / 32 / (T::COLUMNS / 64) * T::WARP_ROWS; }
	__device__ u32 first_column() const { return id / 32 % (T::COLUMNS / 64) * 64; }

	// The sums come in eights, and these place the nth.
	static constexpr u32 OCTETS = 4 * STRIPS;
	__device__ u32 row_of(u32 n) const { return first_row() + n / 8 * 32 + line_of(n / 2 % 4, id % 32 / 4); }
	__device__ u32 octet_of(u32 n) const { return first_column() / 8 + n % 2 * 4 + id % 4; }
	__device__ s32 *sums_of(u32 n) { return &sums[n / 2][n % 2 * 8]; }

	// multiply leaves the ring to be reused after a barrier.
	__device__ void multiply(const Product *p, Block block) {
		Copier<T> copier(p, block, id);
		UNROLL for (u32 i = 0; i < 8 * OCTETS; i++) sums_of(i / 8)[i % 8] = 0;
		if (p->has_residual) {
			UNROLL for (u32 n = 0; n < OCTETS; n++) load_residual(sums_of(n), p, block, row_of(n), octet_of(n));
		}
		copier.fill();
		named_barrier<MULTIPLIERS_BARRIER, T::MULTIPLIERS>();
		main_loop(copier);
		copier.stop();
	}

	__device__ void store(u32 *mixers, Block block) {
		UNROLL for (u32 n = 0; n < OCTETS; n++) store_mixers(mixers, block, row_of(n), octet_of(n), sums_of(n));
	}

	// A slab's rows stay in registers while its columns pass by, a few at a turn, and
	// each fragment is loaded as soon as its registers are free. That takes 20 or 24
	// of them where two whole slabs would take 64, which leaves room for the crew.
	//
	// The barrier lines the warps up, and their loads then crowd the one memory pipe
	// that they share. So the copies wait for turn FIRST_COPY, and then go two at a
	// turn. The numbers are the best in the model of scripts/gpu-cost.
	__device__ void main_loop(Copier<T> &copier) {
		constexpr u32 EIGHTS = T::TURN_COLUMNS / 8, TURNS = 8 / EIGHTS; // in a turn, and in a slab
		constexpr u32 FIRST_COPY = __CUDA_ARCH__ >= 800 ? 2 : 3, TURN_COPIES = 2;
		static_assert(FIRST_COPY + (Copier<T>::COPIES - 1) / TURN_COPIES < 2 * TURNS - 1, "a stage is under way before the barrier");
		u32 lane = id % 32, a[STRIPS][4], b[2][2 * EIGHTS];
		u32 rows = shared_address(ring) + swizzle(first_row() + line_of(lane / 8 % 2, lane % 8), lane / 16);
		u32 columns = shared_address(ring) + swizzle(T::ROWS + first_column() + line_of(lane / 16, lane % 8), lane / 8 % 2);
		auto sixteen = [](u32 n) { return 32 * (n / 2 * 32 + line_of(n % 2 * 2, 0)); }; // places the nth 16 lines
		auto load_a = [&](u32 slab, u32 strip) { load_fragments(a[strip], rows + slab + sixteen(strip)); };
		auto load_b = [&](u32 slab, u32 turn) {
			u32 n = turn * EIGHTS;
			load_fragments(b[turn % 2], (columns ^ n % 2 * swizzle(line_of(1, 0), 0)) + slab + sixteen(n / 2));
		};
		UNROLL for (u32 strip = 0; strip < STRIPS; strip++) load_a(0, strip);
		load_b(0, 0);

		u32 offset = 0, emptied = T::RING_BYTES - T::STAGE_BYTES;
		NO_UNROLL do {
			UNROLL for (u32 turn = 0; turn < 2 * TURNS; turn++) {
				u32 next = (turn + 1) % (2 * TURNS);
				if (next == 0) { // all that is left of this stage is in registers
					emptied = offset;
					offset = offset == T::RING_BYTES - T::STAGE_BYTES ? 0 : offset + T::STAGE_BYTES;
					copier.await_stage();
					named_barrier<MULTIPLIERS_BARRIER, T::MULTIPLIERS>();
				}
				u32 slab = offset + next / TURNS * T::SLAB_BYTES;
				load_b(slab, next % TURNS);
				UNROLL for (u32 n = 0; n < Copier<T>::COPIES; n++) {
					if (turn == FIRST_COPY + n / TURN_COPIES) copier.copy(emptied, n);
				}
				UNROLL for (u32 i = 0; i < STRIPS * EIGHTS; i++) {
					u32 strip = i / EIGHTS, n = turn % TURNS * EIGHTS + i % EIGHTS;
					mma(&sums[2 * strip][2 * n], &sums[2 * strip + 1][2 * n], a[strip], &b[turn % 2][i % EIGHTS * 2]);
					if (n == 7) load_a(slab, strip);
				}
			}
		} while (!copier.finished());
	}
};

template <class T> FUNC void multiply_then_extract(Product p) {
	Block block = locate_block(&p, T::ROWS, T::COLUMNS / 32);
	if (block.row >= p.rows) return; // a part of a block that hangs over the edge
	Multiplier<T> multiplier;
	multiplier.id = THREAD_ID;
	multiplier.multiply(&p, block);
	BARRIER();
	multiplier.store(ring, block);
	BARRIER();
	extract_tiles(&p, block, ring, THREAD_ID, T::MULTIPLIERS);
}

#define VARIANT(name, blocks, ...)                                                                                      \
	extern "C" __global__ void __launch_bounds__((Tiling<__VA_ARGS__>::MULTIPLIERS), blocks) name(PRODUCT_PARAMETERS) { \
		multiply_then_extract<Tiling<__VA_ARGS__>>(THIS_PRODUCT);                                                       \
	}

// The blocks that share a multiprocessor, and then the Tiling.
VARIANT(episode_mma, 1, 256, 128, 64, 3)
VARIANT(episode_mma_pair, 2, 128, 128, 64, 3)
VARIANT(episode_mma_tail, 2, 64, 128, 32, 4)

#if __CUDA_ARCH__ >= 800 // Turing has neither the registers nor the shared memory
#include "crew.cuh"
#endif
