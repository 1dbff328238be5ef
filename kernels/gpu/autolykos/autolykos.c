// Ergo's Autolykos v2: the table, and a search with all of it or with less.
#include "halves.h"
#include "blake2b.h"
#include "autolykos.h"
#include "sweep.h"

#define THREADS 128

typedef struct {
	u32 height, first, count;
	u32 offset; // of the first element within the buffer
} FillArgs;

FUNC void fill_element(GLOBAL u32x4 *shard, u32 place, u32 index, u32 height) {
	u32 e[8];
	compute_element(e, index, height);
	GLOBAL u32x4 *to = shard + 2 * (u64)place;
	to[0] = make_u32x4(e[0], e[1], e[2], e[3]);
	to[1] = make_u32x4(e[4], e[5], e[6], e[7]);
}

KERNEL(THREADS) autolykos_fill(BUFFER(u32x4, shard, 0), SCALARS(FillArgs, args)) {
	u32 i = GROUP_X * THREADS + THREAD_ID;
	if (i < args.count) fill_element(shard, args.offset + i, args.first + i, args.height);
}

// Drivers cap the size of a buffer, so the table comes in up to eight shards of
// 2^shift elements each. Together they form a circle, on which the table starts
// at the origin. The element with the index wrap lies first in the first shard.
typedef struct {
	u32 shift, origin, wrap;
} Layout;

#define SHARD_BUFFERS                                                                                           \
	BUFFER(const u32x4, t0, 1), BUFFER(const u32x4, t1, 2), BUFFER(const u32x4, t2, 3), BUFFER(const u32x4, t3, 4), \
	BUFFER(const u32x4, t4, 5), BUFFER(const u32x4, t5, 6), BUFFER(const u32x4, t6, 7), BUFFER(const u32x4, t7, 8)
#define SHARDS t0, t1, t2, t3, t4, t5, t6, t7

typedef GLOBAL const u32x4 *Shard;

FUNC Shard either(u32 bit, Shard clear, Shard set) { return bit ? set : clear; }

FUNC Shard locate(u32 index, Layout layout, Shard t0, Shard t1, Shard t2, Shard t3, Shard t4, Shard t5, Shard t6, Shard t7) {
	u32 place = index + (index < layout.wrap ? layout.origin : -layout.wrap), s = place >> layout.shift;
	Shard early = either(s & 2, either(s & 1, t0, t1), either(s & 1, t2, t3));
	Shard late = either(s & 2, either(s & 1, t4, t5), either(s & 1, t6, t7));
	return either(s & 4, early, late) + 2 * (u64)(place & ((1u << layout.shift) - 1));
}

FUNC void add_stored(PRIVATE u64 *sum, Shard element) { add_element(sum, element[0], element[1]); }

typedef struct {
	Sweep sweep;
	u32 limit[2]; // the top 64 bits of the target
	u32 msg[8];   // big-endian words
	u32 height, n, inverse_low, inverse_high;
	u32 stored; // the elements in the table
	Layout layout;
} SearchArgs;

// The search waits on memory and leaves most of the arithmetic unused, so a launch also
// fills a run of the next height's table. The first groups of each period do that: a
// wave of them, one for each unit, which any way of dealing out groups spreads evenly.
typedef struct {
	SearchArgs search;
	FillArgs next;
	u32 wave, period, waves;
} SearchAndFillArgs;

// report_hit ends both searches. It reports a nonce whose top 64 bits are within
// the limit, with its hit as a little-endian number.
FUNC void report_hit(GLOBAL u32 *out, u32 capacity, u32 index, PRIVATE const u32 *hit, u64 limit) {
	u32 reversed[8];
	UNROLL for (int i = 0; i < 8; i++) reversed[i] = hit[7 - i];
	if (join_halves(hit[1], hit[0]) <= limit) sweep_report(out, capacity, index, reversed, 8);
}

// autolykos_search needs the whole table. Its speed is that of 33 random reads,
// so a thread starts four before it waits for any. next_shard is one of the
// shards again, and no element is both read and written.
KERNEL(THREADS) autolykos_search(BUFFER(u32, out, 0), SHARD_BUFFERS, BUFFER(u32x4, next_shard, 9), SCALARS(SearchAndFillArgs, both)) {
	u32 periods = GROUP_X / both.period, within = GROUP_X % both.period;
	if (periods < both.waves && within < both.wave) {
		u32 i = (periods * both.wave + within) * THREADS + THREAD_ID;
		if (i < both.next.count) fill_element(next_shard, both.next.offset + i, both.next.first + i, both.next.height);
		return;
	}

	u32 group = GROUP_X - min32(periods + 1, both.waves) * both.wave, index = group * THREADS + THREAD_ID, input[10], digest[8];
	if (index >= both.search.sweep.count) return;
	Modulus modulus = {both.search.n, both.search.inverse_low, both.search.inverse_high};
	Layout layout = {both.search.layout.shift, both.search.layout.origin, both.search.layout.wrap};
	u64 nonce = sweep_nonce(both.search.sweep.first_low, both.search.sweep.first_high, index), sum[8];
	UNROLL for (int i = 0; i < 8; i++) input[i] = both.search.msg[i];
	input[8] = high_half(nonce), input[9] = low_half(nonce);

	clear_sum(sum);
	NO_UNROLL for (int stage = FIRST_INDEX;; stage++) {
		hash_stage(digest, stage, input, sum);
		if (stage == HIT) break;
		clear_sum(sum);
		if (stage == FIRST_INDEX) {
			add_stored(sum, locate(first_index(digest, modulus), layout, SHARDS));
			continue;
		}
		NO_UNROLL for (int word = 0; word < 8; word++) {
			u32x4 high[4], low[4];
			UNROLL for (int k = 0; k < 4; k++) {
				Shard element = locate(pick(digest, k, modulus), layout, SHARDS);
				high[k] = element[0], low[k] = element[1];
			}
			UNROLL for (int k = 0; k < 4; k++) add_element(sum, high[k], low[k]);
			turn_seed(digest);
		}
	}
	report_hit(out, both.search.sweep.capacity, index, digest, join_halves(both.search.limit[0], both.search.limit[1]));
}

// A Queue is the elements that a group lacks, thread by thread. A thread's own
// are those from start up to end.
typedef struct {
	u32 start, end, total;
} Queue;

FUNC Queue join_queue(LOCAL u32 *counts, u32 id, u32 count) {
	Queue queue = {0, 0, 0};
	counts[id] = count;
	BARRIER();
	NO_UNROLL for (u32 i = 0; i < THREADS; i++) {
		if (i == id) queue.start = queue.total;
		queue.total += counts[i];
	}
	BARRIER();
	queue.end = queue.start + count;
	return queue;
}

// add_missing adds the elements at a thread's count indexes, which lie THREADS
// apart, and the whole group must call it. The group shares out the work: on
// its own, every thread of a warp would wait for the one that lacks the most.
FUNC void add_missing(PRIVATE u64 *sum, LOCAL const u32 *indexes, u32 count, u32 height,
                      LOCAL u32 *wanted, LOCAL u32x4 *computed, u32 id) {
	Queue queue = join_queue(wanted, id, count);
	NO_UNROLL for (u32 base = 0; base < queue.total; base += THREADS) {
		u32 from = queue.start > base ? queue.start : base, to = min32(queue.end, base + THREADS);
		NO_UNROLL for (u32 i = from; i < to; i++) wanted[i - base] = indexes[(i - queue.start) * THREADS];
		carry_sum(sum); // which frees half of its registers
		BARRIER();
		if (base + id < queue.total) {
			u32 e[8];
			compute_element(e, wanted[id], height);
			computed[id] = make_u32x4(e[0], e[1], e[2], e[3]);
			computed[THREADS + id] = make_u32x4(e[4], e[5], e[6], e[7]);
		}
		BARRIER();
		NO_UNROLL for (u32 i = from; i < to; i++) add_element(sum, computed[i - base], computed[THREADS + i - base]);
	}
}

// autolykos_search_partial takes a table of any size, even none.
KERNEL(THREADS) autolykos_search_partial(BUFFER(u32, out, 0), SHARD_BUFFERS, SCALARS(SearchArgs, args)) {
	SHARED u32 lists[PICKS * THREADS];
	SHARED u32 wanted[THREADS];
	SHARED u32x4 computed[2 * THREADS];
	LOCAL u32 *indexes = lists + THREAD_ID;
	u32 index = GROUP_X * THREADS + THREAD_ID, input[10], digest[8];
	bool active = index < args.sweep.count; // the others only help to compute
	Modulus modulus = {args.n, args.inverse_low, args.inverse_high};
	Layout layout = {args.layout.shift, args.layout.origin, args.layout.wrap};
	u64 nonce = sweep_nonce(args.sweep.first_low, args.sweep.first_high, index), sum[8];
	UNROLL for (int i = 0; i < 8; i++) input[i] = args.msg[i];
	input[8] = high_half(nonce), input[9] = low_half(nonce);

	clear_sum(sum);
	NO_UNROLL for (int stage = FIRST_INDEX;; stage++) {
		hash_stage(digest, stage, input, sum);
		if (stage == HIT) break;
		UNROLL for (int k = 0; k < PICKS; k++) indexes[k * THREADS] = pick(digest, k, modulus);
		if (stage == FIRST_INDEX) indexes[0] = first_index(digest, modulus);
		u32 picks = !active ? 0 : stage == FIRST_INDEX ? 1 : PICKS, missing = 0;
		clear_sum(sum);
		NO_UNROLL for (u32 k = 0; k < picks; k++) {
			u32 picked = indexes[k * THREADS];
			if (picked < args.stored) add_stored(sum, locate(picked, layout, SHARDS));
			else indexes[missing++ * THREADS] = picked;
		}
		add_missing(sum, indexes, missing, args.height, wanted, computed, THREAD_ID);
	}
	if (active) report_hit(out, args.sweep.capacity, index, digest, join_halves(args.limit[0], args.limit[1]));
}
