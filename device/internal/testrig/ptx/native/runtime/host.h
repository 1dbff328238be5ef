// The host's instructions that the compiler would not find by itself, and what they mean
// on any other processor. The multiplies take the bytes of a as unsigned, and of b as signed.
constexpr u32 SIGNS = 0x80808080;

#if defined(__AVX512VNNI__)

INLINE Words shift_left(Words x, Words n) { return (Words)__builtin_ia32_psllv16si(x, n); }
INLINE Words shift_right(Words x, Words n) { return (Words)__builtin_ia32_psrlv16si(x, n); }
INLINE Bytes pick_bytes(Bytes from, Bytes by) { return (Bytes)__builtin_ia32_pshufb512(from, by); }
INLINE Words add_products(Words sum, Words a, Words b) { return (Words)__builtin_ia32_vpdpbusd512(sum, a, b); }

#elif defined(__AVX2__)

INLINE Words shift_left(Words x, Words n) { return (Words)__builtin_ia32_psllv8si(x, n); }
INLINE Words shift_right(Words x, Words n) { return (Words)__builtin_ia32_psrlv8si(x, n); }
INLINE Bytes pick_bytes(Bytes from, Bytes by) { return (Bytes)__builtin_ia32_pshufb256(from, by); }
INLINE Shorts multiply_bytes(Words a, Words b) { return (Shorts)__builtin_ia32_pmaddubsw256(a, b); }
INLINE Words multiply_shorts(Shorts a, Shorts b) { return (Words)__builtin_ia32_pmaddwd256(a, b); }

#else

// These shift everything out if n exceeds 31.
INLINE Words shift_left(Words x, Words n) { return n < 32 ? x << (n & 31) : 0; }
INLINE Words shift_right(Words x, Words n) { return n < 32 ? x >> (n & 31) : 0; }

// pick_bytes picks within each half.
inline Bytes pick_bytes(Bytes from, Bytes by) {
	for (int i = 0; i < 32; i++) by[i] = from[(i & 16) + by[i]];
	return by;
}

// These add up the products of neighbouring elements.
INLINE Shorts multiply_bytes(Words a, Words b) {
	auto x = (Vector<u16, 16>)a;
	return (Shorts)(x & 255) * ((Shorts)b << 8 >> 8) + (Shorts)(x >> 8) * ((Shorts)b >> 8);
}

INLINE Words multiply_shorts(Shorts a, Shorts b) { return (Words)(as<s32>(a.even) * as<s32>(b.even) + as<s32>(a.odd) * as<s32>(b.odd)); }

#endif

// settle keeps the compiler from reordering a sum, for which it lacks the registers.
template <class V> INLINE void settle(V &sum) {
#ifdef __AVX2__
	asm("" : "+v"(sum));
#endif
}
