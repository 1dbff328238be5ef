// How operands reach the tensor cores: through a ring of stages in shared memory.
// A stage is two slabs, and a slab is a tile of each of the block's rows of a and
// then one of each of its columns of b.

extern SHARED u32 ring[];

// A Tiling cuts a block among warps, each of which has 64 columns and loads 8
// or 16 of them at a turn.
template <u32 block_rows, u32 block_columns, u32 warp_rows, u32 stages, u32 turn_columns = 16> struct Tiling {
	static constexpr u32 ROWS = block_rows, COLUMNS = block_columns, WARP_ROWS = warp_rows;
	// Turing's copies are a load and a store each, and need short turns to spread over.
	static constexpr u32 TURN_COLUMNS = __CUDA_ARCH__ >= 800 ? turn_columns : 8;
	static constexpr u32 MULTIPLIERS = 32 * (ROWS / WARP_ROWS) * (COLUMNS / 64);
	static constexpr u32 SLAB_BYTES = 32 * (ROWS + COLUMNS), STAGE_BYTES = 2 * SLAB_BYTES;
	// Turing has 64 KiB, and its third stage is in registers.
	static constexpr u32 STAGES = __CUDA_ARCH__ >= 800 ? stages : 2, RING_BYTES = STAGES * STAGE_BYTES;
};

// An mma gives a lane two columns of eight. Taking the columns of a tile in this
// order, four mmas give it eight in a run. Rows go likewise, to share the layout.
FUNC u32 line_of(u32 matrix, u32 row) { return row / 2 * 8 + matrix * 2 + row % 2; }

// swizzle places 16 bytes of a slab, so that each matrix that ldmatrix reads
// spreads over all the banks.
FUNC u32 swizzle(u32 line, u32 side) { return (32 * line + 16 * side) ^ line / 8 % 2 * 16 ^ line / 16 % 2 * 64; }

// A Copier is a thread's share of the copies: 16 bytes of every 32nd line, in one
// of a stage's slabs. So close together, a panel's copies share an address register.
// An odd depth starts with a slab of zeros, so the main loop copies whole stages.
template <class T> struct Copier {
	static constexpr u32 A_PANELS = (T::ROWS + PANEL - 1) / PANEL, PANELS = A_PANELS + T::COLUMNS / PANEL;
	static constexpr u32 SPAN = T::MULTIPLIERS / 4, COPIES = (T::ROWS + T::COLUMNS) / SPAN, A_COPIES = T::ROWS / SPAN;
	const u32x4 *sources[PANELS]; // in the next stage
	s32 slabs;                    // from there to the end
	u32 target;
	bool padding; // the thread's first slab is the zeros

	__device__ Copier(const Product *p, Block block, u32 id) : slabs(p->depth + p->depth % 2) {
		u32 slab = id / (2 * SPAN), line = id % (2 * SPAN) / 64 * 64 + id % 64 / 2, side = id % 2;
		target = shared_address(ring) + slab * T::SLAB_BYTES + swizzle(line, side), padding = slab < p->depth % 2;
		UNROLL for (u32 i = 0; i < PANELS; i++) {
			bool of_a = i < A_PANELS;
			u32 first = of_a ? block.row : 32 * block.tile, top = first + PANEL * (of_a ? i : i - A_PANELS);
			if (top >= (of_a ? p->rows : 32 * p->width)) top = first; // the block hangs over the last panel
			sources[i] = (of_a ? p->a : p->b) + (2 * tile_index(top + line, slab, p->depth) + side) - p->depth % 2 * 2 * PANEL;
		}
	}

	// These place the thread's nth copy, and line_in is within a's or b's lines.
	static __device__ u32 line_in(u32 n) { return n / (PANEL / SPAN) * PANEL + n % (PANEL / SPAN) * 32; }
	__device__ u32 place(u32 n) const { return target + 32 * (n < A_COPIES ? line_in(n) : T::ROWS + line_in(n - A_COPIES)); }
	__device__ const u32x4 *source(u32 n) const {
		u32 line = n < A_COPIES ? line_in(n) : A_PANELS * PANEL + line_in(n - A_COPIES);
		return sources[line / PANEL] + 2 * (line % PANEL);
	}

	__device__ void advance() {
		UNROLL for (u32 i = 0; i < PANELS; i++) sources[i] += 4 * PANEL;
		slabs -= 2, padding = false;
	}

	// finished reports whether the stages under way are all past the end.
	__device__ bool finished() const { return slabs <= -2 * AHEAD; }

#if __CUDA_ARCH__ >= 800
	static constexpr s32 AHEAD = T::STAGES - 1; // the stages that fill starts

	// copy starts the nth copy of the next stage, which is to lie at an offset in the ring.
	// Past the end it writes zeros, as the main loop's last turn loads fragments from there.
	__device__ void copy(u32 offset, u32 n) const { copy_async_or_clear(slabs > 0 && !padding, offset + place(n), source(n)); }

	// await_stage follows a stage's last copy, and completes the oldest stage under way.
	__device__ void await_stage() {
		commit_copies();
		advance();
		await_copies<AHEAD - 1>();
	}

	__device__ void fill() {
		UNROLL for (u32 stage = 0; stage < AHEAD; stage++) {
			UNROLL for (u32 n = 0; n < COPIES; n++) copy(stage * T::STAGE_BYTES, n);
			commit_copies();
			advance();
		}
		await_copies<AHEAD - 1>();
	}

	__device__ void stop() { await_copies<0>(); }
#else
	static constexpr s32 AHEAD = 2;
	u32x4 held[COPIES] = {};

	__device__ void fetch(u32 n) {
		if (slabs > 0 && !padding) held[n] = *source(n);
	}

	// copy stores the nth copy of one stage, and fetches that of the next.
	__device__ void copy(u32 offset, u32 n) { store_shared(offset + place(n), held[n]), fetch(n); }
	__device__ void await_stage() { advance(); }

	__device__ void fill() {
		UNROLL for (u32 n = 0; n < COPIES; n++) fetch(n);
		advance();
		UNROLL for (u32 n = 0; n < COPIES; n++) copy(0, n);
		advance();
	}

	__device__ void stop() {}
#endif
};
