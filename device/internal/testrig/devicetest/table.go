package devicetest

import (
	"cmp"
	"testing"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
)

// AutolykosTables tests that a full table, a partial one and none give the
// reference's hits, across a new message and a new height. A device with room to build
// ahead also goes on for some blocks, and back. It ignores s.Device and has capped make
// one with each limit on the table's memory.
func (s Suite) AutolykosTables(t *testing.T, capped func(tableMemory int64) device.Device) {
	const n, elementBytes = 101, 32
	for _, c := range []struct {
		name        string
		cap, stored int64
	}{
		{"full", 0, n}, {"one and a half", 150 * elementBytes, n},
		{"all but one", (n - 1) * elementBytes, n - 1}, {"partial", 1200, 37}, {"none", -1, 0},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := bench{t, Open(t, capped(c.cap))}
			heights := []uint32{1_900_000, 1_900_000, 1_900_001}
			if c.stored == n {
				heights = append(heights, 1_900_002, 1_900_001)
			}
			for i, height := range heights {
				var built uint64
				options := device.LoadOptions{Progress: func(p device.Progress) { built = p.Done }}
				puzzle := autolykos.Puzzle{Msg: pow.Bytes32{byte(i)}, Height: height, N: n}
				b.sameDigests(puzzle, pow.Span{First: 1<<32 - 1, Count: cmp.Or(s.Nonces, 67)}, options)
				want := uint64(c.stored)
				if i > 0 && height == heights[i-1] {
					want = 0
				}
				if built != want {
					t.Errorf("job %d built %d elements, want %d", i, built, want)
				}
			}
		})
	}
}

func (b bench) sameDigests(puzzle pow.Puzzle, span pow.Span, options device.LoadOptions) {
	b.Helper()
	got, err := device.Digests(b.Context(), b.load(puzzle, options), puzzle, span)
	if err != nil {
		b.Fatal(err)
	}
	for i, want := range b.reference(puzzle, span) {
		if got[i] != want.Digest {
			b.Fatalf("%+v, nonce %x: got %s, want %s", puzzle, want.Nonce, got[i], want.Digest)
		}
	}
}
