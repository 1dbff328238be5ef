// The variant whose tensor cores never wait for hashing. A group stays on its
// multiprocessor and takes block after block. Eight warps only multiply. Four
// more, one for each scheduler, use the issue slots that those leave free: they
// extract the block before, and prepare what the next products will need.
#define CHUNK_BARRIER named_barrier<CREW_BARRIER, CHUNK_THREADS>
#include "stream.h"
#include "place.h"
#include "scales.h"

using Crewed = Tiling<256, 128, 64, 3, 8>;
constexpr u32 EVERYONE = Crewed::MULTIPLIERS + CHUNK_THREADS;

// SideWork is the groups of another kernel, dealt out so many with each block.
struct SideWork {
	u32 groups, each;

	template <class Group> __device__ void share(u32 block, Group run) const {
		NO_UNROLL for (u32 group = block * each; group < min32(block * each + each, groups); group++) run(group);
	}
};

struct CrewArgs : ProductArgs {
	SideWork scales_work;
	Scales scales;
	SideWork place_work;
	Expansion expansion;
	SideWork stream_work;
	Stream stream;
	u32 end_group;
};

KERNEL(EVERYONE) episode_mma_crew(PRODUCT_BUFFERS, BUFFER(u8, next_scales, 5), BUFFER(u32, next_b, 6),
                                  BUFFER(const u32, next_slots, 7), BUFFER(const u32, next_starts, 8), BUFFER(u32, slots, 9),
                                  BUFFER(u32, counts, 10), SCALARS(CrewArgs, args)) {
	Product p = THIS_PRODUCT;
	u32 *mixers = ring + Crewed::RING_BYTES / 4, *slot = mixers + Crewed::ROWS * Crewed::COLUMNS / 8;
	auto hand_over = named_barrier<HANDOVER_BARRIER, EVERYONE>;

	// The shuffle shows ptxas that a warp goes one way, so that it uses uniform registers.
	if (__shfl_sync(0xffffffff, THREAD_ID, 0) < Crewed::MULTIPLIERS) {
		NO_UNROLL for (; p.group < args.end_group; p.group += gridDim.x) {
			Block block = locate_block(&p, Crewed::ROWS, Crewed::COLUMNS / 32);
			Multiplier<Crewed> multiplier;
			multiplier.id = THREAD_ID;
			multiplier.multiply(&p, block);
			hand_over();
			multiplier.store(mixers, block);
			hand_over();
		}
		return;
	}

	u32 id = THREAD_ID - Crewed::MULTIPLIERS;
	NO_UNROLL for (; p.group < args.end_group; p.group += gridDim.x) {
		args.scales_work.share(p.group, [&](u32 group) { hash_scales(next_scales, &args.scales, group * CHUNK_THREADS + id); });
		args.place_work.share(p.group, [&](u32 group) {
			place_transposed(next_b, next_slots, next_starts, &args.expansion, group * CHUNK_THREADS + id);
		});
		args.stream_work.share(p.group, [&](u32 chunk) { hash_chunk(slots, counts, &args.stream, chunk, slot, id); });
		hand_over(); // the mixers are free
		hand_over(); // and full again
		extract_tiles(&p, locate_block(&p, Crewed::ROWS, Crewed::COLUMNS / 32), mixers, id, CHUNK_THREADS);
	}
}
