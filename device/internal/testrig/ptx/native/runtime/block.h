// How blocks run: each warp in turn, from one barrier to the next. This follows
// the kernel's own code, which defines SEGMENTS.

constexpr u32 NEVER = ~0u; // the segment at which lanes rejoin that never do
constexpr u8 JUNK = 0xa5;

// run_some runs a segment for some lanes. Its code knows no masks, so the others'
// registers are put back afterwards.
OUTLINED Mask run_some(Warp &w, const Segment &s, Mask lanes) {
	u8 *saved = w.core->saved;
	for (auto *h = s.written; h->lane_bytes; h++) __builtin_memcpy(saved + h->offset, w.homes + h->offset, 32 * h->lane_bytes);
	Mask taken = s.run(w, w.homes, w.core->scratch, lanes);
	for (auto *h = s.written; h->lane_bytes; h++) {
		auto restore = [&]<class T>(T) {
			auto &now = *(Register<T> *)(w.homes + h->offset), &before = *(Register<T> *)(saved + h->offset);
			UNROLL EACH_PART now.parts[part] = ptx_selp<T>(now.parts[part], before.parts[part], among(lanes, part));
		};
		h->lane_bytes == 4 ? restore(u32()) : h->lane_bytes == 8 ? restore(u64()) : h->lane_bytes == 2 ? restore(u16()) : restore(u8());
	}
	return taken;
}

// divide parts the lanes of the top path at a branch, until they rejoin.
void divide(Warp &w, const Segment &s, Mask lanes, Mask taken) {
	if (s.flow == UNIFORM_BRANCH) fail(w, taken, "divergent: only lanes %#010lx take a uniform branch", taken);
	Path &top = w.paths[w.depth - 1];
	u32 next = top.segment;
	if ((top.segment = s.rejoin) == top.rejoin) w.depth--;
	w.paths[w.depth++] = {s.target, s.rejoin, taken};
	w.paths[w.depth++] = {next, s.rejoin, lanes & ~taken};
}

// run_warp goes on until the warp stands at a barrier, or all its threads have exited.
void run_warp(Warp &w) {
	while (w.depth) {
		Path &top = w.paths[w.depth - 1];
		Mask lanes = top.lanes & w.alive;
		if (!lanes || top.segment == top.rejoin) {
			w.depth--;
			continue;
		}
		const Segment &s = SEGMENTS[top.segment++];
		Mask taken = lanes == w.alive ? s.run(w, w.homes, w.core->scratch, lanes) : run_some(w, s, lanes);
		if (!taken || s.flow == ON) continue;
		w.instruction = s.instruction;
		if (s.flow == EXIT) {
			w.alive &= ~taken;
		} else if (s.flow == BARRIER) {
			gather(w, taken, w.present);
			w.barrier = &s;
			return;
		} else if (s.target < top.segment && --w.core->loops_left < 0) {
			fail(w, taken, "the kernel does not end");
		} else if (taken == lanes) {
			top.segment = s.target;
		} else {
			divide(w, s, lanes, taken);
		}
	}
}

// release frees the warps at a barrier that is complete, unless all have exited.
// One with no count waits for all, and they must come to the same instruction.
bool release(Warp *warps, u32 count) {
	Warp *stuck = nullptr;
	for (Warp *w = warps; w < warps + count; w++) {
		const Segment *at = w->barrier;
		if (!at) continue;
		Mask team = 0;
		for (u32 i = 0; i < count; i++) {
			const Segment *other = warps[i].barrier;
			team |= (other == at || (other && at->threads && other->barrier == at->barrier && other->threads == at->threads)) << i;
		}
		if (__builtin_popcount(team) == (at->threads ? at->threads / 32 : count)) {
			EACH_LANE_OF(team) warps[lane].barrier = nullptr;
			return true;
		}
		stuck = w;
	}
	if (stuck) fail(*stuck, 1, "divergent barrier: the wrong number of threads come to it");
	return false;
}

void run_block(const Launch &launch, Core &core, Warp *warps, u32 count, u64 block) {
	core.fault->block = block, core.loops_left = launch.max_loops;
	for (u64 i = 0; i < core.spaces[SHARED].count; i++) __builtin_memset(core.spaces[SHARED].all[i].data, JUNK, core.spaces[SHARED].all[i].size);
	u64 x = block % launch.grid[0], y = block / launch.grid[0] % launch.grid[1], z = block / launch.grid[0] / launch.grid[1];
	for (Warp *w = warps; w < warps + count; w++) {
		w->ptx_ctaid_x = {x}, w->ptx_ctaid_y = {y}, w->ptx_ctaid_z = {z};
		w->alive = w->present, w->depth = 1, w->paths[0] = {0, NEVER, w->present};
		w->barrier = nullptr, w->copies_started = w->copies_done = w->groups = 0;
	}
	do {
		for (Warp *w = warps; w < warps + count; w++) {
			if (!w->barrier) run_warp(*w);
		}
	} while (release(warps, count));
}

void start_warp(Warp &w, const Launch &launch, Core &core, u32 index) {
	const u64 *size = launch.threads, *grid = launch.grid;
	w.core = &core, w.index = index, w.present = 0;
	w.ptx_ntid_x = {size[0]}, w.ptx_ntid_y = {size[1]}, w.ptx_ntid_z = {size[2]};
	w.ptx_nctaid_x = {grid[0]}, w.ptx_nctaid_y = {grid[1]}, w.ptx_nctaid_z = {grid[2]};
	for (u32 lane = 0, thread = 32 * index; lane < 32; lane++, thread++) {
		w.ptx_laneid[lane] = lane;
		w.ptx_tid_x[lane] = thread % size[0], w.ptx_tid_y[lane] = thread / size[0] % size[1], w.ptx_tid_z[lane] = thread / size[0] / size[1];
		w.present |= (w.ptx_tid_z[lane] < size[2]) << lane;
	}
}

void *allocate(u64 size) {
	void *memory = aligned_alloc(64, size / 64 * 64 + 64);
	if (!memory) abort();
	return memory;
}

// run_blocks is called on each core, and takes blocks until none is left. They
// go last first, as ascending order would hide a kernel that counts on it.
extern "C" __attribute__((visibility("default"))) void run_blocks(Launch *launch, Fault *fault) {
	u32 count = (launch->threads[0] * launch->threads[1] * launch->threads[2] + 31) / 32;
	Core &core = *(Core *)allocate(sizeof(Core));
	Warp *warps = (Warp *)allocate(count * sizeof(Warp));
	core.fault = fault;
	__builtin_memcpy(core.spaces, launch->spaces, sizeof core.spaces);
	auto &shared = core.spaces[SHARED];
	shared.all = (Region *)allocate(shared.count * sizeof(Region));
	for (u64 i = 0; i < shared.count; i++) {
		shared.all[i] = launch->spaces[SHARED].all[i];
		shared.all[i].data = (u8 *)allocate(shared.all[i].size);
	}
	for (u32 i = 0; i < count; i++) start_warp(warps[i], *launch, core, i);

	if (_setjmp(core.escape) == 0) {
		for (s64 block; (block = __atomic_sub_fetch(&launch->blocks_left, 1, __ATOMIC_RELAXED)) >= 0;) run_block(*launch, core, warps, count, block);
	} else {
		__atomic_store_n(&launch->blocks_left, 0, __ATOMIC_RELAXED);
	}
	for (u64 i = 0; i < shared.count; i++) free(shared.all[i].data);
	free(shared.all), free(warps), free(&core);
}
