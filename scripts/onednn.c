// Prints the episodes a second that oneDNN's bare int8 product would give, with nothing
// drawn, extracted or hashed. scripts/performance runs it on one thread.
#include <dnnl.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

// An eighth of the rows of a layer's first product.
enum { ROWS = 2048, INNER = 4096, COLS = 16384 };

int main(void) {
  uint8_t *left = malloc(ROWS * INNER);
  int8_t *right = malloc(INNER * COLS);
  int32_t *sums = calloc(ROWS * COLS, sizeof *sums), offset = 0;
  if (!left || !right || !sums) return 1;
  for (int i = 0; i < ROWS * INNER; i++) left[i] = rand() % 97;
  for (int i = 0; i < INNER * COLS; i++) right[i] = rand() % 97 - 48;

  double least = 1e9;
  for (int trial = 0; trial < 10; trial++) {
    clock_t start = clock();
    if (dnnl_gemm_u8s8s32('N', 'N', 'F', ROWS, COLS, INNER, 1, left, INNER, 0, right, COLS, 0, 0, sums, COLS, &offset)) return 1;
    double took = (double)(clock() - start) / CLOCKS_PER_SEC;
    if (took < least) least = took;
  }
  double episode_products = 4 * (2 * 512 * 786432.0 * 128 + 16 * 2 * 16384.0 * 4096 * 16384);
  printf("%.5g\n", (double)ROWS * INNER * COLS / least / episode_products);
}
