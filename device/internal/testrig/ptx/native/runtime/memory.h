// The instructions that reach memory. Like all that take the whole warp, they
// are given the lanes that are on, the numbers in their text, their sources and
// then their results.

INLINE const Region *region_of(Warp &w, Space space, u64 address) {
	auto &regions = w.core->spaces[space];
	for (Region *r = regions.all; r < regions.all + regions.count; r++) {
		if (address - r->start < r->size) return r;
	}
	return nullptr;
}

// locate checks one lane's access, and returns its bytes.
OUTLINED u8 *locate(Warp &w, u32 lane, Space space, u64 address, u64 size, u64 alignment) {
	if (address & (alignment - 1)) fail(w, 1u << lane, "misaligned access of %lu bytes at %#lx", alignment, address);
	const Region *r = region_of(w, space, address);
	if (!r || address - r->start + size > r->size) fail(w, 1u << lane, "out of bounds: %lu bytes at %#lx", size, address);
	return r->data + (address - r->start);
}

// locate_all checks the accesses of so many parts at once. If all are sound and
// lie in one region, it returns that region's bytes and each lane's offset.
template <int parts = PARTS, class R, class A>
INLINE u8 *locate_all(Warp &w, Space space, const R &bases, u64 offset, u32 size, Register<A> &offsets) {
	const Region *r = region_of(w, space, (A)(bases[0] + offset));
	if (!r || r->size < size || r->start % size) return nullptr;
	A last = r->size / size * size - size, negative = (A)1 << (WIDTH<A> - 1);
	Part<A> bits = 0;
	UNROLL for (int n = 0; n < parts; n++) {
		Part<A> at = offsets.parts[n] = as<A>(bases.part(n)) + (A)(offset - r->start);
		bits |= at | (last - at);
	}
	return __builtin_reduce_or(bits & (negative | (size - 1))) ? nullptr : r->data;
}

// An Access is an instruction's bytes in every lane that is on.
template <Space space, u32 size, class R> struct Access {
	typedef typename R::Element Address;
	Warp &w;
	Mask on;
	u64 offset;
	const R &bases;
	Register<Address> offsets;
	u8 *region; // if every lane is on, and all lie in one

	INLINE Access(Warp &w, Mask on, u64 offset, const R &bases)
	    : w(w), on(on), offset(offset), bases(bases), region(on == ALL_LANES ? locate_all(w, space, bases, offset, size, offsets) : nullptr) {}

	// run returns the first lane's bytes if those of each other lane follow its neighbour's.
	INLINE u8 *run() {
		if (!region) return nullptr;
		Part<Address> gaps = 0;
		UNROLL EACH_PART gaps |= offsets.parts[part] - offsets[0] - as<Address>((LANE + (u32)(LANES * part)) * size);
		return __builtin_reduce_or(gaps) ? nullptr : region + offsets[0];
	}

	template <class F> INLINE void each(F visit) {
		if (region) {
			for (int lane = 0; lane < 32; lane++) visit(lane, region + offsets[lane]);
		} else {
			EACH_LANE_OF(on) visit(lane, locate(w, lane, space, (Address)(bases[lane] + offset), size, size));
		}
	}
};

// load_quads gives each lane of a part four words. As a rule they read the same ones, or neighbours.
template <class Offsets> INLINE void load_quads(Words (&words)[4], const u8 *region, Offsets &offsets) {
	const u32 *first = (const u32 *)(region + offsets[0]);
	if (!__builtin_reduce_or(offsets != offsets[0])) {
		UNROLL for (int i = 0; i < 4; i++) words[i] = first[i];
	} else if (LANES == 16 && !__builtin_reduce_or(offsets - offsets[0] != __builtin_convertvector(LANE * 16, Offsets))) { // AVX2 shuffles too slowly
		auto all = peek<Vector<u32, 4 * LANES>>(first);
		words[0] = all.even.even, words[1] = all.odd.even, words[2] = all.even.odd, words[3] = all.odd.odd;
	} else {
		asm("" : "+m"(offsets)); // loading each is quicker than extracting it
		UNROLL for (int i = 0; i < 4; i++) words[i] = quads([&](int n) __attribute__((always_inline)) { return peek<Quad>(region + offsets[4 * n + i]); });
		transpose(words);
	}
}

// A card hides a load behind other warps' work. The host cannot, and so fetches what the
// instruction will read next if it keeps its stride.
template <class Offsets> INLINE void prefetch_next(Warp &w, const u8 *region, Offsets &offsets) {
	const u8 *&last = w.last_load[w.instruction % LOADS_FOLLOWED], *now = region + offsets[0];
	UNROLL for (int lane = 0; lane < 32; lane += 2) __builtin_prefetch(region + offsets[lane] + (now - last), 0, 2);
	last = now;
}

template <Space space, class T, class R, class... D> OUTLINED void ptx_ld(Warp &w, Mask on, u64 offset, const R &bases, Register<D> &...results) {
	constexpr u32 size = sizeof(T) * sizeof...(D);
	if constexpr (__is_same(R, Constant)) {
		if (on == ALL_LANES) {
			const T *element = (T *)locate(w, 0, space, bases.value + offset, size, size);
			auto fill = [](auto &result, auto value) { UNROLL EACH_PART result.parts[part] = value; };
			(fill(results, (D)*element++), ...);
			return;
		}
	}
	Access<space, size, R> access(w, on, offset, bases);
	if constexpr (sizeof(T) == 4 && size == 16) {
		if (access.region) {
			UNROLL EACH_PART {
				Words words[4], *element = words;
				load_quads(words, access.region, access.offsets.parts[part]);
				((results.parts[part] = as<D>(as<T>(*element++))), ...);
			}
			if constexpr (space == GLOBAL) prefetch_next(w, access.region, access.offsets);
			return;
		}
	}
	access.each([&](int lane, u8 *at) {
		const T *element = (T *)at;
		((results[lane] = *element++), ...);
	});
}

template <Space space, class T, class R, class... S> OUTLINED void ptx_st(Warp &w, Mask on, u64 offset, const R &bases, const S &...values) {
	Access<space, sizeof(T) * sizeof...(S), R> access(w, on, offset, bases);
	if constexpr (sizeof(T) == 4 && sizeof...(S) == 1) {
		if (u8 *run = access.run()) {
			UNROLL EACH_PART poke(run + part * sizeof(Words), as<u32>(values.part(part)...));
			return;
		}
	}
	access.each([&](int lane, u8 *at) {
		T *element = (T *)at;
		((*element++ = values[lane]), ...);
	});
}

template <Space space, class T, class R, class S, class D>
OUTLINED void ptx_atom_add(Warp &w, Mask on, u64 offset, const R &bases, const S &values, Register<D> &old) {
	Access<space, sizeof(T), R>(w, on, offset, bases).each([&](int lane, u8 *at) {
		D *word = (D *)at, value = values[lane];
		if (space == SHARED) old[lane] = *word, *word += value; // a block has one core
		else old[lane] = __atomic_fetch_add(word, value, __ATOMIC_SEQ_CST);
	});
}

// Lane 8i+g points at row g of tile i, and lane 4g+t receives word t of that row in its register i.
template <Space space, class, class R, class... D> OUTLINED void ptx_ldmatrix(Warp &w, Mask on, u64 offset, const R &bases, D &...results) {
	typedef typename R::Element Address;
	constexpr int tiles = sizeof...(D);
	gather(w, on, ALL_LANES);
	Register<Address> offsets;
	Register<u32> *tile[] = {&results...};
	if (u8 *region = locate_all<(8 * tiles + LANES - 1) / LANES>(w, space, bases, offset, 16, offsets)) {
		asm("" : "+m"(offsets));
		UNROLL for (int i = 0; i < PARTS * tiles; i++) {
			tile[i / PARTS]->parts[i % PARTS] = quads([&](int n) __attribute__((always_inline)) { return peek<Quad>(region + offsets[LANES / 4 * i + n]); });
		}
		return;
	}
	Quad rows[8 * tiles];
	for (int lane = 0; lane < 8 * tiles; lane++) rows[lane] = peek<Quad>(locate(w, lane, space, (Address)(bases[lane] + offset), 16, 16));
	for (int i = 0; i < tiles; i++) __builtin_memcpy(tile[i], rows + 8 * i, sizeof *tile[i]);
}

// A copy may land at any time before the wait for it. Those of a whole warp land
// at the last moment, which lets the host fetch their memory in the meantime.
OUTLINED void land_copy(Warp &w) {
	Copy &c = w.copies[w.copies_done++ % MAX_COPIES];
	u8 *shared = c.shared, *global = c.global;
	UNROLL for (int lane = 0; lane < 32; lane++) poke(shared + c.to[lane], peek<Quad>(global + c.from[lane]));
}

template <Space, Space, class To, class From, class N>
OUTLINED void ptx_cp_async(Warp &w, Mask on, u64 to_offset, u64 from_offset, u64 size, const To &to, const From &from, const N &lengths) {
	Words short_copies = 0;
	UNROLL EACH_PART short_copies |= as<u32>(lengths.part(part)) ^ 16;
	if (on == ALL_LANES && size == 16 && WIDTH<typename To::Element> == 32 && !__builtin_reduce_or(short_copies)) {
		if (w.copies_started - w.copies_done == MAX_COPIES) land_copy(w);
		Copy &c = w.copies[w.copies_started % MAX_COPIES];
		c.shared = locate_all(w, SHARED, to, to_offset, 16, c.to), c.global = locate_all(w, GLOBAL, from, from_offset, 16, c.from);
		if (c.shared && c.global) {
			c.group = w.groups, w.copies_started++;
			asm("" : "+m"(c.from));
			UNROLL for (int lane = 0; lane < 32; lane += 4) __builtin_prefetch(c.global + c.from[lane], 0, 2);
			return;
		}
	}
	EACH_LANE_OF(on) {
		u64 n = lengths[lane];
		if (n > size) fail(w, 1u << lane, "source size %lu exceeds the copy's %lu", n, size);
		u8 *target = locate(w, lane, SHARED, (typename To::Element)(to[lane] + to_offset), size, size);
		__builtin_memset(target, 0, size);
		if (n) __builtin_memcpy(target, locate(w, lane, GLOBAL, from[lane] + from_offset, n, size), n);
	}
}

INLINE void ptx_cp_async_commit_group(Warp &w, Mask) { w.groups++; }

inline void ptx_cp_async_wait_group(Warp &w, Mask, u64 newest) {
	while (w.copies_done < w.copies_started && w.copies[w.copies_done % MAX_COPIES].group + newest < w.groups) land_copy(w);
}

INLINE void ptx_cp_async_wait_all(Warp &w, Mask on) { ptx_cp_async_commit_group(w, on), ptx_cp_async_wait_group(w, on, 0); }
