// Integer code of many kinds, built both as PTX and for the host: the host's
// results are an oracle that owes nothing to the interpreter.
typedef unsigned long long u64;
enum { RESULTS = 12 };

#ifdef __CUDA__
#include <__clang_cuda_builtin_vars.h>
#define FUNC static __attribute__((device))
#define TABLE static __attribute__((constant)) const
#else
#define FUNC static
#define TABLE static const
#endif

TABLE short primes[8] = {2, -3, 5, -7, 11, -13, 17, -19};

FUNC u64 fold(u64 h, u64 v) { return (h ^ v) * 0x9e3779b97f4a7c15 + (h >> 29); }

// Not inlined, so that values of each width are passed and returned.
template <class T> FUNC __attribute__((noinline)) u64 operators(T a, T b) {
	unsigned n = b & (8 * sizeof(T) - 1);
	T divisor = b == 0 || b == (T)-1 ? 3 : b;
	T results[] = {(T)(a + b), (T)(a - b), (T)((u64)a * b), (T)(a / divisor), (T)(a % divisor), (T)(a / 7), (T)(a % 10),
	               (T)(a >> n), (T)((u64)a << n), (T)(~a & b), a < b ? a : b, a > b ? a : b, (T)(a <= b), (T)(a < 0 ? 0 - a : a)};
	u64 h = 0;
	for (T r : results) h = fold(h, r);
	return h;
}

FUNC u64 bit_tricks(u64 a, u64 b) {
	unsigned x = a, n = b;
	u64 results[] = {(u64)__builtin_popcountll(a), (u64)__builtin_clz(x | 1), (u64)__builtin_clzll(a | 1), (u64)__builtin_ctz(x | 1u << 31),
	                 __builtin_bitreverse32(x), __builtin_bitreverse64(a), __builtin_bswap32(x), __builtin_bswap64(a), __builtin_bswap16(x),
	                 __builtin_rotateleft32(x, n), __builtin_rotateright32(x, n), __builtin_rotateleft64(a, 13), __builtin_rotateleft64(a, n & 63),
	                 x >> 7 & 0x1f, (u64)((int)(x << 5) >> 20), a >> 37 & 0x3ff};
	u64 h = 0;
	for (u64 r : results) h = fold(h, r);
	return h;
}

FUNC u64 wide(u64 a, u64 b) {
	unsigned __int128 u = (unsigned __int128)a * b + ((unsigned __int128)b << 64 | a);
	__int128 s = (__int128)(long long)a * (long long)b - u;
	return fold(fold(u >> 64, s >> 64), fold(s >> (b & 127), (long long)(int)a * (int)b));
}

FUNC u64 bytes(u64 a, u64 b) {
	typedef signed char four __attribute__((ext_vector_type(4)));
	four x = __builtin_bit_cast(four, (unsigned)a), y = __builtin_bit_cast(four, (unsigned)b);
	four z = (x + y.wzyx) ^ (x > y);
	return fold(__builtin_bit_cast(unsigned, z), z.y * x.w);
}

// Lanes part ways here, and index an array that must live in local memory.
FUNC u64 wander(u64 a, u64 b) {
	short cells[16];
	for (int i = 0; i < 16; i++) cells[i] = a >> 3 * i;
	for (unsigned steps = b % 23; steps > 0 && a % 31 != 0; steps--) {
		switch (a % 5) {
		case 0: cells[a >> 8 & 15] ^= primes[a >> 4 & 7]; break;
		case 1: a += cells[b >> steps & 15]; break;
		case 3: b = fold(b, a); continue;
		}
		a = fold(a, cells[a >> 20 & 15]);
	}
	return a ^ b;
}

FUNC void medley(u64 *out, u64 a, u64 b) {
	*out++ = operators<signed char>(a, b);
	*out++ = operators<unsigned char>(a, b);
	*out++ = operators<short>(a, b);
	*out++ = operators<unsigned short>(a, b);
	*out++ = operators<int>(a, b);
	*out++ = operators<unsigned>(a, b);
	*out++ = operators<long long>(a, b);
	*out++ = operators<u64>(a, b);
	*out++ = bit_tricks(a, b);
	*out++ = wide(a, b);
	*out++ = bytes(a, b);
	*out++ = wander(a, b);
}

#ifdef __CUDA__
extern "C" __attribute__((global)) void k(u64 *out, const u64 *in, unsigned) {
	unsigned i = blockIdx.x * blockDim.x + threadIdx.x;
	medley(out + RESULTS * i, in[2 * i], in[2 * i + 1]);
}
#else
#include <stdio.h>
int main() {
	for (u64 in[2], out[RESULTS] = {}; fread(in, sizeof in, 1, stdin) == 1; fwrite(out, sizeof out, 1, stdout)) medley(out, in[0], in[1]);
}
#endif
