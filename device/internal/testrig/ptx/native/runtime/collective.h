// The instructions that join the lanes which their last source names.

template <class M> INLINE void gather_members(Warp &w, Mask on, const M &members) {
	if (on == w.alive) return;
	EACH_LANE_OF(on) gather(w, on, members[lane] & w.alive);
}

template <class, class P, class M>
OUTLINED void ptx_vote_ballot(Warp &w, Mask on, Mask invert, const P &votes, const M &members, Register<u32> &result) {
	gather_members(w, on, members);
	Mask ayes = (where(votes) ^ invert) & on;
	UNROLL EACH_PART result.parts[part] = among(on, part) != 0 ? as<u32>(members.part(part)) & ayes : result.parts[part];
}

template <class, class A, class B, class C, class M, class... P>
OUTLINED void ptx_shfl_idx(Warp &w, Mask on, const A &values, const B &b, const C &c, const M &members, Register<u32> &result, P &...in_range) {
	gather_members(w, on, members);
	A before = values;
	EACH_LANE_OF(on) {
		u32 segment = c[lane] >> 8 & 31, first = lane & segment, from = first | (b[lane] & 31 & ~segment);
		bool fits = from <= (first | (c[lane] & 31 & ~segment));
		result[lane] = before[fits ? from : lane];
		((in_range[lane] = fits), ...);
	}
}

// A warp's lanes are always in step here.
template <class M> INLINE void ptx_bar_warp(Warp &w, Mask on, const M &members) { gather_members(w, on, members); }
