// The instructions of a whole wave, each laid out as its vendor describes it.
// D[i][j] += A[i][k] * B[k][j] throughout.
#include <string.h>

#include "host.h"

static void nothing(const Operands *lane, unsigned lanes) {}

void simt_wave_barrier(unsigned lanes, int line) { meet(lanes, nothing, (Operands){0}, line); }

static void compare(const Operands *lane, unsigned lanes) {
	for (unsigned i = 1; i < lanes; i++) {
		if (lane[i].a != lane[0].a) fault("lane %u passes another address or stride than lane 0", i);
	}
}

void simt_uniform(unsigned lanes, unsigned long value, int line) { meet(lanes, compare, (Operands){.a = (void *)value}, line); }

static int32_t dot(const int8_t *a, const int8_t *b, unsigned bytes) {
	int32_t sum = 0;
	for (unsigned k = 0; k < bytes; k++) sum += a[k] * b[k];
	return sum;
}

static int32_t *sum(const Operands *lane, unsigned index) { return (int32_t *)lane->sums + index; }

// Apple leaves unspecified which lane has which element, so this is no GPU's order.
unsigned simt_simdgroup_cell(unsigned lane, unsigned element) { return (2 * lane + element) * 37 % 64; }

// Every sum is rounded to a float, so one that outgrows 24 bits goes wrong.
static void simdgroup(const Operands *lane, unsigned lanes) {
	float a[64], b[64], d[64];
	for (unsigned n = 0; n < 64; n++) {
		unsigned cell = simt_simdgroup_cell(n / 2, n % 2);
		a[cell] = ((const float *)lane[n / 2].a)[n % 2];
		b[cell] = ((const float *)lane[n / 2].b)[n % 2];
		d[cell] = ((float *)lane[n / 2].sums)[n % 2];
	}
	for (unsigned i = 0; i < 8; i++) {
		for (unsigned k = 0; k < 8; k++) {
			for (unsigned j = 0; j < 8; j++) d[8 * i + j] += a[8 * i + k] * b[8 * k + j];
		}
	}
	for (unsigned n = 0; n < 64; n++) ((float *)lane[n / 2].sums)[n % 2] = d[simt_simdgroup_cell(n / 2, n % 2)];
}

void simt_simdgroup(const void *a, const void *b, void *sums, int line) { meet(32, simdgroup, (Operands){a, b, sums}, line); }

// v_wmma_i32_16x16x16_iu8 in waves of 32, by ROCm/amd_matrix_instruction_calculator.
// On RDNA 3, A[i][k] is byte k of lanes i and i + 16, and B[k][j] likewise of lanes
// j and j + 16. D[i][j] is register i / 2 of lane 16 * i % 32 + j.
static void wmma_rdna3(const Operands *lane, unsigned lanes) {
	for (unsigned i = 0; i < 16; i++) {
		if (memcmp(lane[i].a, lane[i + 16].a, 16) || memcmp(lane[i].b, lane[i + 16].b, 16)) {
			fault("lanes %u and %u hold different operands", i, i + 16);
		}
		for (unsigned j = 0; j < 16; j++) *sum(&lane[16 * i % 32 + j], i / 2) += dot(lane[i].a, lane[j].b, 16);
	}
}

void simt_wmma_rdna3(const void *a, const void *b, void *sums, int line) { meet(32, wmma_rdna3, (Operands){a, b, sums}, line); }

// On RDNA 4, A[i][k] is byte k % 8 of lane 16 * (k / 8) + i, and B[k][j] of lane
// 16 * (k / 8) + j. D[i][j] is register i % 8 of lane 16 * (i / 8) + j.
static void wmma_rdna4(const Operands *lane, unsigned lanes) {
	for (unsigned i = 0; i < 16; i++) {
		for (unsigned j = 0; j < 16; j++) {
			*sum(&lane[16 * (i / 8) + j], i % 8) += dot(lane[i].a, lane[j].b, 8) + dot(lane[16 + i].a, lane[16 + j].b, 8);
		}
	}
}

void simt_wmma_rdna4(const void *a, const void *b, void *sums, int line) { meet(32, wmma_rdna4, (Operands){a, b, sums}, line); }

// intel_sub_group_i8_i8_matrix_mad_k32 with eight rows, by the text of
// cl_intel_subgroup_matrix_multiply_accumulate. Row i of A is component i of each
// lane in turn. Lane j has all of column j of B, and D[i][j] as its component i.
static void xmx(const Operands *lane, unsigned lanes) {
	unsigned component = 32 / lanes;
	for (unsigned i = 0; i < 8; i++) {
		int8_t row[32];
		for (unsigned k = 0; k < 32; k++) row[k] = ((const int8_t *)lane[k / component].a)[i * component + k % component];
		for (unsigned j = 0; j < lanes; j++) *sum(&lane[j], i) += dot(row, lane[j].b, 32);
	}
}

void simt_xmx(unsigned lanes, const void *a, const void *b, void *sums, int line) { meet(lanes, xmx, (Operands){a, b, sums}, line); }
