package pace

import (
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/rules/pow"
)

func TestAwaitHearsOfEasingAndOfBlocks(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := NewChain(Link{Hash: pow.Bytes32{1}}, NewPacer(time.Second, 1000))
		first := c.Tip()
		eased := c.Await(t.Context(), first)
		if eased.Hash != first.Hash || eased.Target.Meets(first.Target) {
			t.Fatalf("after %+v came %+v", first, eased)
		}
		time.AfterFunc(time.Millisecond, func() { c.Extend(first.Hash, pow.Bytes32{2}, 7) })
		if next := c.Await(t.Context(), eased); next.Hash != (pow.Bytes32{2}) || next.Height != 1 || next.Time != 7 {
			t.Fatalf("after %+v came %+v", eased, next)
		}
		if c.Extend(first.Hash, pow.Bytes32{3}, 8) {
			t.Error("a sibling of the tip extended the chain")
		}
	})
}

func TestMemoryIsFlat(t *testing.T) {
	c := NewChain(Link{}, NewPacer(time.Second, 1))
	for i := range 4 * kept {
		c.Extend(c.Tip().Hash, pow.Bytes32{1, byte(i), byte(i >> 8)}, 0)
	}
	if cap(c.links) > 2*kept || c.Tip().Height != 4*kept || len(c.Through(pow.Bytes32{})) != 0 {
		t.Errorf("room for %d links at height %d", cap(c.links), c.Tip().Height)
	}
}
