// The yardstick of docs/contributing/performance.md: how fast one core runs the bare
// primitives in its widest vectors, with all data in registers, and the rate of
// each workload if it consisted of nothing else. It prints "name rate" lines.
//
//     cc -O3 -march=native yardstick.c -o yardstick
//
// It is no ceiling: it ignores SHA-NI and what a fixed message lets one skip.
#include <immintrin.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

#ifdef __AVX512BW__
#define WIDTH 64
#define SIMD(op) _mm512_##op
typedef __m512i vector;
#else
#define WIDTH 32
#define SIMD(op) _mm256_##op
typedef __m256i vector;
#endif
typedef uint32_t words __attribute__((vector_size(WIDTH)));
typedef uint64_t longs __attribute__((vector_size(WIDTH)));

#define EACH(i, n) _Pragma("GCC unroll 128") for (int i = 0; i < (n); i++)
#define PRIMITIVE __attribute__((noinline)) static void
#define OPAQUE(v) __asm__ volatile("" : "+v"(v))

// Not static, so that the compiler can assume nothing about them. The outputs
// lie apart, so that one call need not wait for the last.
words state32[16], digest32[8];
longs state64[25], digest64[25];
uint32_t round_keys[64];

static inline words right32(words x, int n) { return x >> n | x << (32 - n); }
static inline longs right64(longs x, int n) { return n ? x >> n | x << (64 - n) : x; }

static inline longs xor3(longs a, longs b, longs c) {
#ifdef __AVX512BW__
  return (longs)_mm512_ternarylogic_epi64((vector)a, (vector)b, (vector)c, 0x96);
#else
  return a ^ b ^ c;
#endif
}

PRIMITIVE sha256_block(void) {
  words w[16];
  EACH(i, 16) w[i] = state32[i];
  words a = w[8], b = w[9], c = w[10], d = w[11], e = w[12], f = w[13], g = w[14], h = w[15];
  EACH(t, 64) {
    if (t >= 16) {
      words far = w[(t - 15) % 16], near = w[(t - 2) % 16];
      w[t % 16] += (right32(far, 7) ^ right32(far, 18) ^ far >> 3) + w[(t - 7) % 16] + (right32(near, 17) ^ right32(near, 19) ^ near >> 10);
    }
    words t1 = h + round_keys[t] + w[t % 16] + (((f ^ g) & e) ^ g) + (right32(e, 6) ^ right32(e, 11) ^ right32(e, 25));
    words t2 = (right32(a, 2) ^ right32(a, 13) ^ right32(a, 22)) + (((a | b) & c) | (a & b));
    h = g, g = f, f = e, e = d + t1, d = c, c = b, b = a, a = t1 + t2;
  }
  words out[8] = {a, b, c, d, e, f, g, h};
  EACH(i, 8) digest32[i] += out[i];
}

PRIMITIVE keccak_permutation(void) {
  longs lane[5][5], moved[5][5], parity[5], turned[5];
  EACH(x, 5) EACH(y, 5) lane[x][y] = state64[x + 5 * y];
  EACH(round, 24) {
    EACH(x, 5) parity[x] = xor3(xor3(lane[x][0], lane[x][1], lane[x][2]), lane[x][3], lane[x][4]);
    EACH(x, 5) turned[x] = right64(parity[(x + 1) % 5], 63);
    EACH(x, 5) EACH(y, 5) lane[x][y] = xor3(lane[x][y], parity[(x + 4) % 5], turned[x]);
    moved[0][0] = lane[0][0];
    int x = 1, y = 0;
    EACH(t, 24) {
      int next = (2 * x + 3 * y) % 5;
      moved[y][next] = right64(lane[x][y], 64 - (t + 1) * (t + 2) / 2 % 64);
      x = y, y = next;
    }
    EACH(x, 5) EACH(y, 5) lane[x][y] = moved[x][y] ^ (moved[(x + 2) % 5][y] & ~moved[(x + 1) % 5][y]);
    lane[0][0] ^= round_keys[round];
  }
  EACH(x, 5) EACH(y, 5) digest64[x + 5 * y] = lane[x][y];
}

static inline __attribute__((always_inline)) void blake2b_half(longs *a, longs *b, longs *c, longs *d, longs m, int first, int second) {
  *a += *b + m, *d = right64(*d ^ *a, first), *c += *d, *b = right64(*b ^ *c, second);
}

PRIMITIVE blake2b_block(void) {
  longs v[4][4];
  EACH(i, 16) v[i / 4][i % 4] = state64[i];
  EACH(step, 24) EACH(i, 4) {
    int skew = step % 2;
    longs *a = &v[0][i], *b = &v[1][(i + skew) % 4], *c = &v[2][(i + 2 * skew) % 4], *d = &v[3][(i + 3 * skew) % 4];
    blake2b_half(a, b, c, d, state64[(step + 2 * i) % 16], 32, 24);
    blake2b_half(a, b, c, d, state64[(step + 2 * i + 1) % 16], 16, 63);
  }
  EACH(i, 8) digest64[i] ^= v[i / 4][i % 4] ^ v[2 + i / 4][i % 4];
}

enum { CHAINS = 12, STEPS = 200 };

static inline vector multiply_add32(vector sum, vector a, vector b) { return SIMD(add_epi64)(sum, SIMD(mul_epu32)(a, b)); }

static inline vector multiply_add8(vector sum, vector a, vector b) {
#ifdef __AVX512VNNI__
  return SIMD(dpbusd_epi32)(sum, a, b);
#else
  return SIMD(add_epi16)(sum, SIMD(maddubs_epi16)(a, b));
#endif
}

static inline __attribute__((always_inline)) void chains(vector (*step)(vector, vector, vector)) {
  vector a = (vector)state32[14], b = (vector)state32[15], sums[CHAINS];
  EACH(i, CHAINS) sums[i] = (vector)state32[i];
  for (int n = 0; n < STEPS; n++) EACH(i, CHAINS) {
    OPAQUE(a);
    sums[i] = step(sums[i], a, b);
    OPAQUE(sums[i]);
  }
}

PRIMITIVE products32(void) { chains(multiply_add32); }
PRIMITIVE products8(void) { chains(multiply_add8); }

// Returns the least time that one of the units in a call took.
static double seconds_each(void (*primitive)(void), double units) {
  enum { CALLS = 20000 };
  double least = 1e9;
  for (int trial = 0; trial < 20; trial++) {
    clock_t start = clock();
    for (int i = 0; i < CALLS; i++) primitive();
    double took = (double)(clock() - start) / CLOCKS_PER_SEC / CALLS / units;
    if (took < least) least = took;
  }
  return least;
}

int main(void) {
  double sha = seconds_each(sha256_block, WIDTH / 4), keccak = seconds_each(keccak_permutation, WIDTH / 8);
  double blake = seconds_each(blake2b_block, WIDTH / 8);
  double mul32 = seconds_each(products32, CHAINS * STEPS * WIDTH / 8), mul8 = seconds_each(products8, CHAINS * STEPS * WIDTH);

  const double n = 512, b = 16, r = 8;
  double attempt = (4 * n * r + b * b) * sha + (2 * n * n * r + n * n * b + n * n * n / b) * mul32;
  double transcript_blocks = 4 * (n / b) * (n / b) * (n / b) / 64 + 2;
  double episode_products = 4 * (2 * 512 * 786432.0 * 128 + 16 * 2 * 16384.0 * 4096 * 16384), episode_blocks = 2.5e9;

  printf("btx-gate %.5g\n", 1 / (5 * sha));
  printf("btx-product %.5g\n", 1 / (attempt + 2 * n * n * sha));
  printf("btx-transcript %.5g\n", 1 / (attempt + transcript_blocks * sha));
  printf("btx-rc %.5g\n", 1 / (episode_products * mul8 + episode_blocks * sha));
  printf("kheavyhash %.5g\n", 1 / (2 * keccak + 64 * 64 * mul8));
  printf("autolykos2-table %.5g\n", 1 / (65 * blake));
}
