// What the parts of the process share.
#include <stdbool.h>
#include <stdint.h>

#define __private
#include "shim.h"

enum { MAX_THREADS = 1024, MAX_LANES = 32 };

// Operands are a lane's part in an instruction of the whole wave.
typedef struct {
	const void *a, *b;
	void *sums;
} Operands;
typedef void Instruction(const Operands *lane, unsigned lanes);

// meet waits for the rest of the wave, for which the instruction then runs once.
void meet(unsigned lanes, Instruction *instruction, Operands operands, int line);
void run_group(void (*kernel)(void), unsigned x, unsigned y, unsigned threads);
// fault ends the process, naming the thread that is running.
_Noreturn void fault(const char *format, ...) __attribute__((format(printf, 1, 2)));
