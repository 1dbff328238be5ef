// The instructions that need only a lane's own registers. The function for an
// opcode is named after its words, and takes its types as those of the template.
#define UNARY(name, value) \
	template <class T> INLINE Bits<T> name(Bits<T> a) { return value; }
#define BINARY(name, value) \
	template <class T> INLINE Bits<T> name(Bits<T> a, Bits<T> b) { return value; }
#define TERNARY(name, value) \
	template <class T> INLINE Bits<T> name(Bits<T> a, Bits<T> b, Bits<T> c) { return value; }
#define COMPARISON(name, relation) \
	template <class T> INLINE Words name(Bits<T> a, Bits<T> b) { return as<u32>(as<T>(a) relation as<T>(b)) & 1; }

template <class T> struct Doubled;
template <> struct Doubled<u16> { using Type = u32; };
template <> struct Doubled<s16> { using Type = s32; };
template <> struct Doubled<u32> { using Type = u64; };
template <> struct Doubled<s32> { using Type = s64; };
template <class T> using Wide = typename Doubled<T>::Type;

template <class T> INLINE Bits<T> bits_of(Part<T> x) { return (Bits<T>)x; }

UNARY(ptx_mov, a)
UNARY(ptx_neg, -a)
UNARY(ptx_abs, as<T>(a) < 0 ? -a : a)
BINARY(ptx_add, a + b)
BINARY(ptx_sub, a - b)
BINARY(ptx_and, a & b)
BINARY(ptx_or, a | b)
BINARY(ptx_xor, a ^ b)
BINARY(ptx_not, a ^ b) // the decoder supplies the ones
BINARY(ptx_min, as<T>(a) < as<T>(b) ? a : b)
BINARY(ptx_max, as<T>(a) > as<T>(b) ? a : b)
BINARY(ptx_mul_lo, a * b)
TERNARY(ptx_mad_lo, a * b + c)

// The condition code is a register like any other, and the second of two results.
template <class T> INLINE Bits<T> ptx_add_cc(Bits<T> a, Bits<T> b, u32 result, u32) { return result ? (Bits<T>)(a + b < a) & 1 : a + b; }
template <class T> INLINE Bits<T> ptx_addc(Bits<T> a, Bits<T> b, Words carry) { return a + b + (Bits<T>)as<T>(carry); }

COMPARISON(ptx_setp_eq, ==)
COMPARISON(ptx_setp_ne, !=)
COMPARISON(ptx_setp_lt, <)
COMPARISON(ptx_setp_le, <=)
COMPARISON(ptx_setp_gt, >)
COMPARISON(ptx_setp_ge, >=)

template <class T> INLINE Bits<T> ptx_selp(Bits<T> a, Bits<T> b, Words by) { return as<T>(by) != 0 ? a : b; }

template <class To, class From, class Source> INLINE Part<To> ptx_cvt(Source a) { return as<To>(as<From>(a)); }

// The decoder supplies the distance between the spaces.
template <Space, class T> INLINE Bits<T> ptx_cvta(Bits<T> a, Bits<T> b) { return a + b; }
template <Space, class T> INLINE Bits<T> ptx_cvta_to(Bits<T> a, Bits<T> b) { return a + b; }

// A mov with a vector is a pack, or an unpack for each of its n results.
template <class T, class... Pieces> INLINE Bits<T> ptx_pack(Pieces... pieces) {
	Bits<T> whole = 0;
	u32 i = 0;
	((whole |= as<T>(pieces) << (T)(i++ * WIDTH<T> / sizeof...(pieces))), ...);
	return whole;
}

template <class T> INLINE Bits<T> ptx_unpack(Bits<T> whole, u32 i, u32 n) { return whole >> (T)(i * WIDTH<T> / n); }

template <class T> INLINE Bits<Wide<T>> ptx_mul_wide(Bits<T> a, Bits<T> b) {
	return bits_of(as<Wide<T>>(as<T>(a))) * bits_of(as<Wide<T>>(as<T>(b)));
}

template <class T> INLINE Bits<Wide<T>> ptx_mad_wide(Bits<T> a, Bits<T> b, Bits<Wide<T>> c) { return ptx_mul_wide<T>(a, b) + c; }

template <class T> INLINE Bits<T> ptx_mul_hi(Bits<T> a, Bits<T> b) {
	if constexpr (WIDTH<T> < 64) {
		return bits_of(as<T>(ptx_mul_wide<T>(a, b) >> WIDTH<T>));
	} else {
		for (int i = 0; i < LANES; i++) a[i] = (unsigned __int128)(T)a[i] * (T)b[i] >> 64;
		return a;
	}
}

// Any lane, idle or not, may hold a divisor that would trap the host.
template <class T> OUTLINED Bits<T> ptx_div(Bits<T> a, Bits<T> b) {
	for (int i = 0; i < LANES; i++) {
		T divisor = b[i];
		a[i] = divisor == 0 ? 0 : __is_signed(T) && divisor == (T)-1 ? -a[i] : (T)a[i] / divisor;
	}
	return a;
}
BINARY(ptx_rem, a - ptx_div<T>(a, b) * b)

// Shifts clamp their count to the width.
template <class T> INLINE Bits<T> ptx_shl(Bits<T> a, Words n) {
	if constexpr (WIDTH<T> == 32) return shift_left(a, n);
	else return as<T>(n < WIDTH<T>) != 0 ? a << bits_of(as<T>(n & (WIDTH<T> - 1))) : 0;
}

template <class T> INLINE Bits<T> ptx_shr(Bits<T> a, Words n) {
	if constexpr (__is_signed(T)) return bits_of(as<T>(a) >> as<T>(ptx_min<u32>(n, WIDTH<T> - 1)));
	else if constexpr (WIDTH<T> == 32) return shift_right(a, n);
	else return as<T>(n < WIDTH<T>) != 0 ? a >> as<T>(n & (WIDTH<T> - 1)) : 0;
}

// These shift b:a by c.
INLINE Words funnel(Words a, Words b, Words right) { return shift_right(a, right) | shift_left(b, 32 - right); }
TERNARY(ptx_shf_l_wrap, funnel(a, b, 32 - (c & 31)))
TERNARY(ptx_shf_r_wrap, funnel(a, b, c & 31))
TERNARY(ptx_shf_l_clamp, funnel(a, b, 32 - ptx_min<u32>(c, 32)))
TERNARY(ptx_shf_r_clamp, funnel(a, b, ptx_min<u32>(c, 32)))

template <class T> INLINE Bits<T> ptx_bfe(Bits<T> a, Words at, Words n) {
	Words unused = WIDTH<T> - ptx_min<u32>(n & 0xff, WIDTH<T>);
	return ptx_shr<T>(ptx_shl<T>(ptx_shr<T>(a, at & 0xff), unused), unused);
}

template <class T> INLINE Bits<T> ptx_bfi(Bits<T> field, Bits<T> into, Words at, Words n) {
	Bits<T> place = ptx_shl<T>(~ptx_shl<T>(~Bits<T>{}, n & 0xff), at & 0xff);
	return (ptx_shl<T>(field, at & 0xff) & place) | (into & ~place);
}

template <class T> INLINE Words ptx_lop3(Words a, Words b, Words c, u32 table) {
	// Each bit becomes the coefficient of a product of a, b and c, which leaves the fewest terms.
	table ^= table << 1 & 0xaa, table ^= table << 2 & 0xcc, table ^= table << 4 & 0xf0;
	auto term = [=](int n) __attribute__((always_inline)) { return -(table >> n & 1) ^ (-(table >> n >> 1 & 1) & c); };
	return term(0) ^ (b & term(2)) ^ (a & (term(4) ^ (b & term(6))));
}

template <class T> INLINE Words ptx_prmt(Words a, Words b, Words c) {
	c = (c & 0xff) | (c & 0xff00) << 8;
	Bytes nibbles = (Bytes)((c | c << 4) & 0x0f0f0f0f), by = (nibbles & 3) + (Bytes)((LANE & 3) * 0x04040404);
	Bytes picked = (nibbles & 4) != 0 ? pick_bytes((Bytes)b, by) : pick_bytes((Bytes)a, by);
	return (Words)((nibbles & 8) != 0 ? (Bytes)(picked > 127) : picked);
}

#ifdef __AVX512VNNI__

// A signed a is raised by 128, and what that has added is taken out again.
template <class A, class B> INLINE Words ptx_dp4a(Words a, Words b, Words sum) {
	if constexpr (__is_signed(A) && __is_signed(B)) sum = add_products(sum - add_products(0, SIGNS, b), a ^ SIGNS, b);
	else if constexpr (__is_signed(A)) sum = add_products(sum, b, a);
	else if constexpr (__is_signed(B)) sum = add_products(sum, a, b);
	else sum = add_products(sum - add_products(0, a, SIGNS), a, b ^ SIGNS);
	settle(sum);
	return sum;
}

#else

// widened returns the even or the odd bytes of x, in 16 bits each.
template <class T> INLINE Shorts widened(Words x, bool odd) {
	auto pairs = (Vector<u16, 2 * LANES>)x << (odd ? 0 : 8);
	return __is_signed(T) ? (Shorts)pairs >> 8 : (Shorts)(pairs >> 8);
}

template <class A, class B> INLINE Words ptx_dp4a(Words a, Words b, Words sum) {
	Words products = multiply_shorts(widened<A>(a, false), widened<B>(b, false)) + multiply_shorts(widened<A>(a, true), widened<B>(b, true));
	settle(products), settle(sum += products);
	return sum;
}

#endif
