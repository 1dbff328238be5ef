// Runs a group with a fiber for each thread. The schedule is the most hostile
// that a GPU may choose: a thread runs until it must wait, and a wave until it
// reaches a barrier, before the next one starts. Every other group goes backwards.
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "host.h"

enum { STACK_WORDS = (1 << 14) + 40 }; // the odd size spreads the stacks over the cache

typedef enum { READY, AT_INSTRUCTION, AT_BARRIER, DONE } State;

typedef struct {
	void *stack_pointer;
	State state;
	int line;
	unsigned lanes;
	Instruction *instruction;
} Thread;

static _Alignas(16) uintptr_t stacks[MAX_THREADS][STACK_WORDS];
static Thread threads[MAX_THREADS];
static Operands operands[MAX_THREADS];
static void *scheduler;
static void (*kernel)(void);
static unsigned running, group[2];
static bool backwards;

unsigned simt_thread_id(void) { return running; }
unsigned simt_group_id(unsigned dimension) { return group[dimension]; }

void fault(const char *format, ...) {
	va_list values;
	va_start(values, format);
	fprintf(stderr, "thread %u of group (%u, %u): ", running, group[0], group[1]);
	vfprintf(stderr, format, values);
	_Exit(1);
}

// transfer moves to another stack. swapcontext would cost a system call.
__attribute__((naked)) static void transfer(void **from, void *to) {
	__asm__("push %rbx; push %rbp; push %r12; push %r13; push %r14; push %r15;"
	        "mov %rsp, (%rdi); mov %rsi, %rsp;"
	        "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbp; pop %rbx; ret");
}

static void stop(State state, int line) {
	Thread *self = &threads[running];
	self->state = state, self->line = line;
	transfer(&self->stack_pointer, scheduler);
}

static void thread_main(void) {
	kernel();
	stop(DONE, 0);
}

void simt_barrier(int line) { stop(AT_BARRIER, line); }

void meet(unsigned lanes, Instruction *instruction, Operands mine, int line) {
	threads[running].lanes = lanes, threads[running].instruction = instruction, operands[running] = mine;
	stop(AT_INSTRUCTION, line);
}

// together reports a thread that does not wait where the given one does.
static void together(const Thread *one, unsigned first, unsigned count, const char *what) {
	for (running = first; running < first + count; running++) {
		const Thread *other = &threads[running];
		if (other->state != one->state || other->line != one->line) fault("it misses the %s on line %d", what, one->line);
	}
	running = first;
}

// run_lanes takes some whole waves as far as a barrier or their end.
static void run_lanes(unsigned first, unsigned count) {
	for (bool moved = true; moved;) {
		moved = false;
		for (unsigned i = 0; i < count; i++) {
			running = first + (backwards ? count - 1 - i : i);
			if (threads[running].state == READY) transfer(&scheduler, threads[running].stack_pointer);
		}
		for (unsigned id = first; id < first + count; id++) {
			const Thread *t = &threads[id];
			if (t->state != AT_INSTRUCTION) continue;
			unsigned wave = id - id % t->lanes;
			together(t, wave, t->lanes, "wave's instruction");
			t->instruction(operands + wave, t->lanes);
			for (unsigned lane = 0; lane < t->lanes; lane++) threads[wave + lane].state = READY;
			moved = true;
		}
	}
}

void run_group(void (*entry)(void), unsigned x, unsigned y, unsigned count) {
	kernel = entry, group[0] = x, group[1] = y, backwards = !backwards;
	for (unsigned id = 0; id < count; id++) {
		uintptr_t *frame = stacks[id] + STACK_WORDS - 8; // six registers, where to go, and a null caller
		frame[1] = 0, frame[6] = (uintptr_t)thread_main;
		threads[id] = (Thread){.stack_pointer = frame, .state = READY};
	}
	for (bool waiting = true; waiting;) {
		for (unsigned i = 0; i < count; i += MAX_LANES) run_lanes(backwards ? count - MAX_LANES - i : i, MAX_LANES);
		waiting = false;
		for (unsigned id = 0; id < count && !waiting; id++) {
			if ((waiting = threads[id].state == AT_BARRIER)) together(&threads[id], 0, count, "barrier");
		}
		for (unsigned id = 0; id < count && waiting; id++) threads[id].state = READY;
	}
}
