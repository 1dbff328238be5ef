// A register of a warp is an array with an element for each lane. Arithmetic
// takes it in parts, each of which fills one of the host's vectors.
#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

typedef unsigned char u8, b8;
typedef unsigned short u16, b16;
typedef unsigned u32, b32, pred; // a predicate is 0 or 1
typedef unsigned long u64, b64;
typedef signed char s8;
typedef short s16;
typedef int s32;
typedef long s64;

#define INLINE inline __attribute__((always_inline))
#define OUTLINED __attribute__((noinline))
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("nounroll")
#define EACH_PART for (long part = 0; part < PARTS; part++)
#define EACH_LANE_OF(mask) for (u32 rest = mask, lane; rest && (lane = __builtin_ctz(rest), true); rest &= rest - 1)

// EACH_QUAD repeats the indexes of four words for all the quads of a part.
#ifdef __AVX512VNNI__
constexpr int LANES = 16;
#define EACH_QUAD(a, b, c, d) a, b, c, d, a + 4, b + 4, c + 4, d + 4, a + 8, b + 8, c + 8, d + 8, a + 12, b + 12, c + 12, d + 12
#else
constexpr int LANES = 8;
#define EACH_QUAD(a, b, c, d) a, b, c, d, a + 4, b + 4, c + 4, d + 4
#endif
constexpr int PARTS = 32 / LANES;

template <class T, int n> using Vector = T __attribute__((ext_vector_type(n)));
template <class T> using Part = Vector<T, LANES>;
// Registers are unsigned, whatever the type of the instruction.
template <class T> using Bits = Part<__make_unsigned(T)>;
template <class T> constexpr u32 WIDTH = 8 * sizeof(T);

using Words = Part<u32>;
using Shorts = Vector<s16, 2 * LANES>;
using Bytes = Vector<u8, 4 * LANES>;
using Quad = Vector<u32, 4>;

constexpr Words LANE = {EACH_QUAD(0, 1, 2, 3)};

// A Mask has a bit for each lane.
typedef u32 Mask;
constexpr Mask ALL_LANES = ~0u;

// as converts as C does: it extends the sign of a signed type.
template <class To, class From> INLINE Part<To> as(Part<From> x) { return __builtin_convertvector(x, Part<To>); }
template <class To> INLINE Part<To> as(u64 constant) { return (To)constant; }

template <class T> struct Register {
	typedef T Element;
	Part<T> parts[PARTS];

	INLINE T &operator[](long lane) const { return ((T *)parts)[lane]; }
	INLINE Part<T> part(long n) const { return parts[n]; }
};

// A Constant stands for a Register that is the same in every lane.
struct Constant {
	typedef u64 Element;
	u64 value;

	INLINE u64 operator[](long) const { return value; }
	INLINE u64 part(long) const { return value; }
};

// where returns the lanes in which a predicate holds.
template <class R> INLINE Mask where(const R &predicate) {
	Mask mask = 0;
	UNROLL EACH_PART mask |= (Mask)__builtin_bit_cast(unsigned _BitInt(LANES), as<bool>(as<u32>(predicate.part(part)) != 0)) << LANES * part;
	return mask;
}

// among is the inverse, for one part.
INLINE Words among(Mask mask, long part) { return mask >> LANES * part >> LANE & 1; }

template <class V> INLINE V peek(const void *at) {
	V value;
	__builtin_memcpy(&value, at, sizeof value);
	return value;
}

template <class V> INLINE void poke(void *at, V value) { __builtin_memcpy(at, &value, sizeof value); }

// quads returns the part whose nth quad a function gives.
template <class F> INLINE Words quads(F quad) {
	auto pair = [&](int n) __attribute__((always_inline)) { return __builtin_shufflevector(quad(n), quad(n + 1), 0, 1, 2, 3, 4, 5, 6, 7); };
#ifdef __AVX512VNNI__
	return __builtin_shufflevector(pair(0), pair(2), EACH_QUAD(0, 1, 2, 3));
#else
	return pair(0);
#endif
}

INLINE Words repeated(Quad q) {
	return quads([=](int) __attribute__((always_inline)) { return q; });
}

// transpose turns over the 4x4 words in each quad of four vectors.
INLINE void transpose(Words (&v)[4]) {
	Words pairs[4];
	UNROLL for (int i = 0; i < 4; i += 2) {
		pairs[i] = __builtin_shufflevector(v[i], v[i + 1], EACH_QUAD(0, LANES, 1, LANES + 1));
		pairs[i + 1] = __builtin_shufflevector(v[i], v[i + 1], EACH_QUAD(2, LANES + 2, 3, LANES + 3));
	}
	UNROLL for (int i = 0; i < 2; i++) {
		v[2 * i] = __builtin_shufflevector(pairs[i], pairs[i + 2], EACH_QUAD(0, 1, LANES, LANES + 1));
		v[2 * i + 1] = __builtin_shufflevector(pairs[i], pairs[i + 2], EACH_QUAD(2, 3, LANES + 2, LANES + 3));
	}
}
