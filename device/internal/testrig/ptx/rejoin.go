package ptx

import "slices"

// Lanes that part at a branch wait for one another at the first instruction
// that both ways lead to, as they do on a card. Results do not depend on that,
// but counts do: compilers often put a loop's end before its start, and lanes
// that ran ahead would execute the whole body again on their own.

// markRejoins tells each conditional branch where its lanes meet again.
func (k *kernel) markRejoins() {
	blocks := basicBlocks(k.code)
	for b, after := range postDominators(blocks) {
		if len(blocks[b].next) > 1 && after >= 0 && after < len(blocks) {
			pc := blocks[after].start
			k.code[blocks[b].end-1].rejoin, k.code[pc].rejoins = &label{pc}, true
		}
	}
}

// postDominators returns, for each block, the nearest one that every way out of
// it passes: len(blocks) for the kernel's end, and -1 where there is no way out.
// It is the algorithm of Cooper, Harvey and Kennedy on the reversed graph.
func postDominators(blocks []basicBlock) []int {
	end := len(blocks)
	order, rank := backwardOrder(blocks)
	after := slices.Repeat([]int{-1}, end+1)
	after[end], rank[end] = end, end+1
	for changed := true; changed; {
		changed = false
		for _, b := range slices.Backward(order) {
			common := end
			if len(blocks[b].next) > 0 {
				common = -1
			}
			for _, n := range blocks[b].next {
				if after[n] < 0 {
					continue
				}
				for common >= 0 && n != common {
					if rank[n] < rank[common] {
						n = after[n]
					} else {
						common = after[common]
					}
				}
				common = n
			}
			changed, after[b] = changed || after[b] != common, common
		}
	}
	return after[:end]
}

// backwardOrder walks from the exits against the flow, and returns the blocks
// in post-order with the rank of each, from 1.
func backwardOrder(blocks []basicBlock) (order, rank []int) {
	rank = make([]int, len(blocks)+1)
	var visit func(b int)
	visit = func(b int) {
		rank[b] = -1
		for _, p := range blocks[b].prev {
			if rank[p] == 0 {
				visit(p)
			}
		}
		order = append(order, b)
		rank[b] = len(order)
	}
	for b := range blocks {
		if len(blocks[b].next) == 0 {
			visit(b)
		}
	}
	return order, rank
}

// rejoined reports whether a path need not wait at the current instruction for
// lanes that it parted from.
func (w *warp) rejoined(lanes mask) bool {
	expected := w.expected[w.pc] & w.alive
	if expected&lanes == 0 {
		return true
	}
	if expected&^lanes != 0 {
		return false
	}
	delete(w.expected, w.pc)
	return true
}
