// What a kernel's code knows of the launch and of its warp.

enum Space { GLOBAL, CONST, PARAM, SHARED, SPACES };
enum Flow { ON, BRANCH, UNIFORM_BRANCH, EXIT, BARRIER };

// The next three repeat the structs of launch.go.
struct Region {
	u64 start, size;
	u8 *data;
};

struct Launch {
	struct Regions {
		Region *all;
		u64 count, capacity;
	} spaces[SPACES];
	u64 grid[3], threads[3];
	s64 max_loops, blocks_left;
};

struct Fault {
	u64 instruction, block, thread;
	char text[128];
};

// A Core is what a thread of the host needs to run one block after another.
struct Core {
	alignas(64) u8 scratch[SCRATCH_BYTES + 1]; // the registers that live within one segment
	alignas(64) u8 saved[HOME_BYTES + 1];
	Launch::Regions spaces[SPACES];
	s64 loops_left;
	Fault *fault;
	jmp_buf escape;
};

// A Path is the lanes of a warp that stand at one segment, and the segment at
// which they will wait for the lanes that they parted from.
struct Path {
	u32 segment, rejoin;
	Mask lanes;
};

// A Copy is a cp.async of 16 bytes for each lane.
struct Copy {
	Register<u64> from;
	Register<u32> to;
	u8 *global, *shared;
	u64 group;
};

constexpr u32 MAX_COPIES = 16, LOADS_FOLLOWED = 64;

struct Warp {
	alignas(64) u8 homes[HOME_BYTES + 1]; // the registers that outlive a segment
	Register<u32> ptx_laneid, ptx_tid_x, ptx_tid_y, ptx_tid_z;
	Constant ptx_ntid_x, ptx_ntid_y, ptx_ntid_z, ptx_ctaid_x, ptx_ctaid_y, ptx_ctaid_z, ptx_nctaid_x, ptx_nctaid_y, ptx_nctaid_z;
	Core *core;
	u32 index;
	u32 instruction; // the last that could fault
	Mask present, alive;
	const struct Segment *barrier; // at which it waits
	u32 depth;
	Path paths[2 * 32]; // a stack: each branch that divides the top adds two smaller ones
	u64 copies_started, copies_done, groups;
	Copy copies[MAX_COPIES];
	const u8 *last_load[LOADS_FOLLOWED]; // by instruction: only a hint
};

// A Segment is instructions that are entered only at the first. Its last one steers.
struct Segment {
	Mask (*run)(Warp &, u8 *homes, u8 *scratch, Mask lanes); // returns the lanes that take the last
	Flow flow;
	u32 instruction, target, rejoin, barrier, threads;
	const struct Home {
		u32 offset, lane_bytes;
	} *written; // up to one of no bytes
};

// This keeps the compiler from making a pointer to each register of a loop, and spilling them all.
#define ADDRESS_AFRESH asm volatile("" : "+r"(homes), "+r"(scratch))

#define SEGMENT(name) Mask name(Warp &w, u8 *__restrict homes, u8 *__restrict scratch, Mask lanes)

// fail ends the core's part in the launch, and blames the first of some lanes.
[[noreturn]] OUTLINED void fail(Warp &w, Mask lanes, const char *format, u64 a = 0, u64 b = 0) {
	Fault &fault = *w.core->fault;
	fault.instruction = w.instruction, fault.thread = 32 * w.index + __builtin_ctz(lanes);
	snprintf(fault.text, sizeof fault.text, format, a, b);
	_longjmp(w.core->escape, 1);
}

// gather checks that no lane is missing from an instruction that they execute together.
INLINE void gather(Warp &w, Mask on, Mask needed) {
	if (needed & ~on) fail(w, on, "divergent: lanes %#010lx do not reach it", needed & ~on);
}
