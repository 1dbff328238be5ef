// The mma of products.h for a host without VNNI, which multiplies unsigned bytes by signed
// ones and adds in 16 bits. A is raised by BIAS, and each of 16 bits takes half of a sum.
// That is exact if both factors are small. Any others take the plain way.
#ifndef __AVX512VNNI__

constexpr int BIAS = 48;

template <int halves, int slabs> struct Rows {
	Words words[halves][4 * slabs][4]; // by depth: that word of row g, in the lanes of g
	bool small;                        // no byte is further from zero than BIAS
};

template <int slabs> struct Columns {
	Quad words[4 * slabs][2]; // by depth and i: that word of column 2t+i, at t
	Quad start[2];            // takes the bias out of the sums
	bool small;               // no half of a sum with small rows can overflow
};

template <int halves, int slabs, class... R> OUTLINED void ptx_lay_out(Rows<halves, slabs> &rows, const R &...registers) {
	const Register<u32> *a[] = {&registers...};
	Bytes most = 0;
	UNROLL for (int n = 0; n < halves * slabs; n++) {
		UNROLL EACH_PART {
			Bytes raised = (Bytes)a[n]->parts[part] + BIAS;
			most = __builtin_elementwise_max(most, raised);
			Words x = (Words)raised, (*words)[4] = rows.words[n % halves] + n / halves * 4;
			words[0][part] = x.s00004444, words[1][part] = x.s11115555, words[2][part] = x.s22226666, words[3][part] = x.s33337777;
		}
	}
	rows.small = !__builtin_reduce_or(most > 2 * BIAS);
}

template <int slabs, class... R> OUTLINED void ptx_lay_out(Columns<slabs> &columns, const R &...registers) {
	const Register<u32> *b[] = {&registers...};
	Shorts sums = 0, sizes = 0;
	Words ones = 0x01010101;
	UNROLL for (int s = 0; s < slabs; s++) {
		Words words[4] = {b[s]->parts[0], b[s]->parts[1], b[s]->parts[2], b[s]->parts[3]};
		transpose(words);
		UNROLL for (int k = 0; k < 4; k++) {
			poke(columns.words[4 * s + k], words[k]);
			sums += multiply_bytes(ones, words[k]);
			sizes += multiply_bytes((Words)__builtin_elementwise_abs((Vector<s8, 32>)words[k]), ones);
		}
	}
	poke(columns.start, sums * -BIAS);
	columns.small = !__builtin_reduce_or(sizes > 0x7fff / BIAS);
}

template <int halves, int slabs>
OUTLINED void multiply_plainly(const Rows<halves, slabs> &rows, const Columns<slabs> &columns, int h, int i, const Register<u32> &c, Register<u32> &d) {
	EACH_PART {
		Words sum = c.parts[part];
		for (int k = 0; k < 4 * slabs; k++) {
			sum = ptx_dp4a<s32, s32>((Words)((Bytes)rows.words[h][k][part] - BIAS), repeated(columns.words[k][i]), sum);
		}
		d.parts[part] = sum;
	}
}

// multiply does the eight rows of half h.
template <int halves, int slabs>
INLINE void multiply(const Rows<halves, slabs> &rows, const Columns<slabs> &columns, int h,
                     const Register<u32> &c0, const Register<u32> &c1, Register<u32> &d0, Register<u32> &d1) {
	Shorts sums[4][2];
	UNROLL EACH_PART sums[part][0] = (Shorts)repeated(columns.start[0]), sums[part][1] = (Shorts)repeated(columns.start[1]);
	UNROLL for (int k = 0; k < 4 * slabs; k++) {
		asm volatile("" ::: "memory"); // or the compiler loads all at once, and spills it
		Words b[2] = {repeated(columns.words[k][0]), repeated(columns.words[k][1])};
		UNROLL for (int n = 0; n < 8; n++) settle(sums[n / 2][n % 2] += multiply_bytes(rows.words[h][k][n / 2], b[n % 2]));
	}
	UNROLL EACH_PART {
		d0.parts[part] = c0.parts[part] + multiply_shorts(sums[part][0], 1);
		d1.parts[part] = c1.parts[part] + multiply_shorts(sums[part][1], 1);
	}
}

// The operands are the registers of C and then those of D.
template <int halves, int slabs, class... R>
OUTLINED void ptx_mma(Warp &w, Mask on, const Rows<halves, slabs> &rows, const Columns<slabs> &columns, R &...operands) {
	Register<u32> *c[] = {&operands...}, **d = c + 2 * halves;
	gather(w, on, ALL_LANES);
	if (rows.small && columns.small) {
		UNROLL for (int h = 0; h < halves; h++) multiply(rows, columns, h, *c[2 * h], *c[2 * h + 1], *d[2 * h], *d[2 * h + 1]);
	} else {
		UNROLL for (int n = 0; n < 2 * halves; n++) multiply_plainly(rows, columns, n / 2, n % 2, *c[n], *d[n]);
	}
}

#endif
