package scheduler

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"btxminer/internal/rules/work"
)

func TestCursorsShareOutEveryNonceOnce(t *testing.T) {
	const size = 200
	for seed := range uint64(200) {
		r := rand.New(rand.NewPCG(seed, 0))
		base := []uint64{0, math.MaxUint64 - size + 1}[seed%2]
		var taken intervals
		var leased [size]bool
		for range 8 {
			first, last := r.Uint64N(size/2), size/2+r.Uint64N(size/2)
			start := first + r.Uint64N(last-first)
			c := cursor{&taken, work.Nonces{First: base + first, Last: base + last}, base + start}
			for step := range r.IntN(30) {
				want := 1 + r.Uint64N(9)
				span := c.lease(want)
				if span.Count > want || step == 0 && !leased[start] && span.First != base+start {
					t.Fatalf("seed %d: asked for %d from %d, got %+v", seed, want, start, span)
				}
				for i := span.First - base; i < span.First-base+span.Count; i++ {
					if i < first || i > last || leased[i] {
						t.Fatalf("seed %d: nonce %d is outside the range or was leased before", seed, i)
					}
					leased[i] = true
				}
				for i := first; i <= last && span.Count == 0; i++ {
					if !leased[i] {
						t.Fatalf("seed %d: nonce %d was left over", seed, i)
					}
				}
			}
		}
	}
}

func TestTheLeaseHistoryStaysBounded(t *testing.T) {
	var l leaseHistory
	r := rand.New(rand.NewPCG(1, 2))
	kept := l.of(toy{})
	for seed := range uint64(5 * maxPuzzles) {
		l.of(toy{seed: seed})
		l.of(toy{}).take(r.Uint64(), math.MaxUint64, 10)
	}
	if len(l.recent)+len(l.older) > maxPuzzles || l.of(toy{}) != kept || len(*kept) != maxIntervals {
		t.Errorf("%d and %d puzzles, %d intervals", len(l.recent), len(l.older), len(*kept))
	}
}

func TestLeasesAreSizedByTime(t *testing.T) {
	for _, c := range []struct {
		batch    int
		perNonce time.Duration
		want     uint64
	}{{1, time.Minute, 1}, {1, time.Microsecond, 10_000}, {64, time.Microsecond, 99_968}, {64, time.Second, 64}} {
		p := leaseSize{size: uint64(c.batch)}
		for range 10 {
			p.learn(p.size, time.Duration(p.size)*c.perNonce, c.batch)
		}
		if p.size != c.want {
			t.Errorf("%+v: got %d", c, p.size)
		}
	}
}
