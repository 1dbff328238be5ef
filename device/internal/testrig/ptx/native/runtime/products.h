// The mma of signed bytes. With g = lane/4, t = lane%4 and byte j:
//
//     A register h + halves·s holds A[8h+g][16s+4t+j]
//     B register s            holds B[16s+4t+j][g]
//     C register 2h + i       holds C[8h+g][2t+i]
//
// A factor serves several products, so the translator has it laid out once, as Rows or
// Columns, for which products.go makes room. VNNI takes A as unsigned, so that is raised by 128.
#ifdef __AVX512VNNI__

template <int halves, int slabs> struct Rows {
	Words raised[slabs][halves][PARTS];
};

template <int slabs> struct Columns {
	Quad words[4 * slabs][2]; // by depth and i: that word of column 2t+i, at t
	Quad excess[2];           // that the raising adds to the sums
};

template <int halves, int slabs, class... R> INLINE void ptx_lay_out(Rows<halves, slabs> &rows, const R &...registers) {
	const Register<u32> *a[] = {&registers...};
	UNROLL for (int n = 0; n < halves * slabs; n++) UNROLL EACH_PART rows.raised[n / halves][n % halves][part] = a[n]->parts[part] ^ SIGNS;
}

template <int slabs, class... R> OUTLINED void ptx_lay_out(Columns<slabs> &columns, const R &...registers) {
	const Register<u32> *b[] = {&registers...};
	Words excess = 0;
	UNROLL for (int s = 0; s < slabs; s++) {
		Words low = b[s]->parts[0], high = b[s]->parts[1];
		Words first = __builtin_shufflevector(low, high, 0, 8, 16, 24, 4, 12, 20, 28, 1, 9, 17, 25, 5, 13, 21, 29);
		Words second = __builtin_shufflevector(low, high, 2, 10, 18, 26, 6, 14, 22, 30, 3, 11, 19, 27, 7, 15, 23, 31);
		poke(columns.words[4 * s], first), poke(columns.words[4 * s + 2], second);
		excess += add_products(add_products(0, SIGNS, first), SIGNS, second);
	}
	poke(columns.excess, excess.lo + excess.hi);
}

// The operands are the registers of C and then those of D.
template <int halves, int slabs, class... R>
OUTLINED void ptx_mma(Warp &w, Mask on, const Rows<halves, slabs> &rows, const Columns<slabs> &columns, R &...operands) {
	Register<u32> *c[] = {&operands...}, **d = c + 2 * halves;
	gather(w, on, ALL_LANES);
	Words sums[2 * halves][PARTS];
	UNROLL for (int n = 0; n < 2 * halves; n++) UNROLL EACH_PART sums[n][part] = c[n]->parts[part] - repeated(columns.excess[n % 2]);
	UNROLL for (int k = 0; k < 4 * slabs; k++) {
		Words b[2] = {repeated(columns.words[k][0]), repeated(columns.words[k][1])};
		UNROLL for (int h = 0; h < halves; h++) {
			UNROLL EACH_PART {
				Words x = rows.raised[k / 4][h][part];
				Words a = k % 4 == 0 ? x.s000044448888cccc : k % 4 == 1 ? x.s111155559999dddd : k % 4 == 2 ? x.s22226666aaaaeeee : x.s33337777bbbbffff;
				UNROLL for (int i = 0; i < 2; i++) settle(sums[2 * h + i][part] = add_products(sums[2 * h + i][part], a, b[i]));
			}
		}
	}
	UNROLL for (int n = 0; n < 2 * halves; n++) UNROLL EACH_PART d[n]->parts[part] = sums[n][part];
}

#endif
