// The device: it answers requests on its standard input until that closes. Its
// buffers come from malloc, so AddressSanitizer guards them.
#include <dlfcn.h>
#include <sanitizer/asan_interface.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "host.h"

enum { ALLOC, FREE, WRITE, READ, ZERO, LOAD, BIND, LAUNCH }; // as in process.go
enum { ARGUMENTS = 31, JUNK = 0xa5 };

typedef struct {
	uint64_t verb, address, values[3];
} Request;

// A Kernel is what the entry points that build.go appends to a program describe.
typedef struct {
	void (*run)(void);
	char *shared, *shared_end; // all of the program's writable memory
} Kernel;

static struct {
	uint64_t address, bytes;
} arguments[ARGUMENTS];

// Stack frames stay on the fibers' own stacks, and nothing here frees everything.
const char *__asan_default_options(void) { return "detect_stack_use_after_return=0:detect_leaks=0:redzone=2048"; }

unsigned long simt_argument(unsigned index, unsigned long bytes) {
	if (index >= ARGUMENTS || !arguments[index].address) fault("nothing is bound at index %u", index);
	if (arguments[index].bytes < bytes) fault("index %u has %lu bytes, not %lu", index, arguments[index].bytes, bytes);
	return arguments[index].address;
}

static void receive(void *data, size_t bytes) {
	if (fread(data, 1, bytes, stdin) != bytes) exit(0);
}

static void *allocate(size_t bytes) {
	void *memory;
	if (posix_memalign(&memory, 256, bytes)) fault("no memory for %zu bytes", bytes);
	return memset(memory, JUNK, bytes);
}

static void *symbol(void *program, const char *name) {
	void *found = program ? dlsym(program, name) : NULL;
	if (!found) fault("%s", dlerror());
	return found;
}

// load receives the program's path and the entry point's name, each with its NUL.
static Kernel *load(size_t bytes) {
	char *path = allocate(bytes);
	receive(path, bytes);
	void *program = dlopen(path, RTLD_NOW);
	Kernel *kernel = allocate(sizeof *kernel);
	*kernel = (Kernel){symbol(program, strchr(path, 0) + 1), symbol(program, "simt_shared"), symbol(program, "simt_shared_end")};
	return kernel;
}

// spoil fills the shared arrays, so that no group finds what the last one left.
static void spoil(char *start, char *end) {
	while (start < end) {
		char *guard = __asan_region_is_poisoned(start, end - start) ?: end;
		memset(start, JUNK, guard - start);
		for (start = guard; start < end && __asan_address_is_poisoned(start);) start++;
	}
}

static void launch(const Kernel *kernel, unsigned columns, unsigned rows, unsigned threads) {
	if (threads % MAX_LANES || threads > MAX_THREADS) fault("no group has %u threads", threads);
	for (unsigned y = 0; y < rows; y++) {
		for (unsigned x = 0; x < columns; x++) {
			spoil(kernel->shared, kernel->shared_end);
			run_group(kernel->run, x, y, threads);
		}
	}
	memset(arguments, 0, sizeof arguments);
}

int main(void) {
	for (Request r;;) {
		receive(&r, sizeof r);
		void *address = (void *)r.address, *answer = NULL;
		size_t bytes = r.values[0];
		switch (r.verb) {
		case ALLOC: answer = allocate(bytes); break;
		case FREE: free(address); break;
		case WRITE: receive(address, bytes); break;
		case READ: fwrite(address, 1, bytes, stdout); break;
		case ZERO: memset(address, 0, bytes); break;
		case LOAD: answer = load(bytes); break;
		case BIND: arguments[r.values[1]].address = r.address, arguments[r.values[1]].bytes = bytes; break;
		case LAUNCH: launch(address, r.values[0], r.values[1], r.values[2]); break;
		}
		fwrite(&answer, sizeof answer, 1, stdout);
		fflush(stdout);
	}
}
