package ptx

import (
	"math/bits"
	"slices"
)

// sharedBanks is the number of banks, each a word wide.
const sharedBanks = 32

// A bankRequest collects the shared addresses of one instruction.
type bankRequest struct {
	lanes     mask
	addresses vec
}

func (r *bankRequest) note(lane int, address uint64) {
	r.lanes |= 1 << lane
	r.addresses[lane] = address
}

// conflicts returns how many more passes the request takes than it would at
// best. A pass moves 128 bytes, so accesses of 8 bytes go by half warps and
// those of 16 by quarters. Lanes that want the same word share a pass.
func (r *bankRequest) conflicts(size uint64) (extra uint64) {
	size = max(size, 4)
	width := 4 * sharedBanks / size
	for first := uint64(0); first < warpSize; first += width {
		var seen [warpSize]uint64
		var load [sharedBanks]uint8
		distinct, passes := seen[:0], uint8(1)
		for lane := range (r.lanes & mask((uint64(1)<<width-1)<<first)).lanes() {
			unit := r.addresses[lane] >> bits.TrailingZeros64(size)
			bank := unit & (width - 1)
			if load[bank] == 0 || !slices.Contains(distinct, unit) {
				distinct = append(distinct, unit)
				load[bank]++
				passes = max(passes, load[bank])
			}
		}
		extra += uint64(passes - 1)
	}
	return extra
}

// countConflicts ends an instruction that may have used shared memory.
func (w *warp) countConflicts(size uint64) {
	if w.banks.lanes != 0 {
		w.tally.conflicts[w.pc] += w.banks.conflicts(size)
		w.banks.lanes = 0
	}
}
