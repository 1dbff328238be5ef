package pace

import (
	"math/rand/v2"
	"testing"
	"time"
)

// A rig mines in simulated time. It loses a fixed delay on each block, as a
// real one does to rechecking and sending it.
type rig struct {
	pacer  *Pacer
	random *rand.Rand
	now    time.Time
	delay  time.Duration
}

func newRig(seed uint64, delay time.Duration) *rig {
	return &rig{NewPacer(time.Second, 500), rand.New(rand.NewPCG(seed, 1)), time.Unix(1e9, 0), delay}
}

// mine returns the mean seconds that a number of blocks take.
func (r *rig) mine(blocks int, rate float64) float64 {
	start := r.now
	for found := 0; found < blocks; {
		target, until := r.pacer.Target(r.now)
		if wait := r.random.ExpFloat64() * target.Tries() / rate; wait < until.Sub(r.now).Seconds() {
			r.now = r.now.Add(time.Duration(wait*1e9) + r.delay)
			r.pacer.Block(r.now)
			found++
		} else {
			r.now = until
		}
	}
	return r.now.Sub(start).Seconds() / float64(blocks)
}

func TestConvergesWithinFewBlocks(t *testing.T) {
	const rigs = 100
	for _, rate := range []float64{20, 200, 2000} {
		for _, delay := range []time.Duration{0, 500 * time.Millisecond} {
			var first, settled float64
			for seed := range uint64(rigs) {
				r := newRig(seed, delay)
				first += r.mine(1, rate) / rigs
				r.mine(3, rate)
				settled += r.mine(10, rate) / rigs
			}
			if first > 3 || settled < 0.85 || settled > 1.15 {
				t.Errorf("%v tries/s, %v lost a block: the first takes %.2f s, the 5th to 14th %.2f s each", rate, delay, first, settled)
			}
		}
	}
}

func TestFollowsChangeOfMiners(t *testing.T) {
	r := newRig(1, 0)
	for _, rate := range []float64{100, 1e7, 1e3, 1e10, 50} {
		if recovery := 25 * r.mine(25, rate); recovery > 120 {
			t.Errorf("25 blocks took %.0f s after a change to %v tries/s", recovery, rate)
		}
		if mean := r.mine(300, rate); mean < 0.9 || mean > 1.1 {
			t.Errorf("blocks take %.2f s at %v tries/s", mean, rate)
		}
	}
}

func TestClockStartsWithTheFirstMiner(t *testing.T) {
	p, now := NewPacer(0, 500), time.Unix(1e9, 0)
	if target, _ := p.Target(now); target.Tries() < 499 {
		t.Errorf("the first target takes %v tries", target.Tries())
	}
	now = now.Add(1000 * time.Hour)
	if target, until := p.Target(now); target.Tries() != minTries || until.Sub(now) < time.Minute {
		t.Errorf("an idle chain asks for %v tries until %v", target.Tries(), until)
	}
}

func TestSlowChecksDoNotDriveTheDifficultyBelowItsFloor(t *testing.T) {
	r := newRig(1, 5*time.Second)
	r.pacer.AtLeast(32)
	r.mine(20, 100)
	if target, _ := r.pacer.Target(r.now); target.Tries() != 32 {
		t.Errorf("a block takes %v tries", target.Tries())
	}
}
