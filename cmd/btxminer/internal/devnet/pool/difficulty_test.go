package pool

import (
	"math/rand/v2"
	"testing"
	"time"
)

// simulate returns when a miner finds its shares, if it starts after a delay.
func simulate(seed uint64, cost, delay, length time.Duration, rate float64) (shares []time.Duration) {
	const interval, step = 2 * time.Second, 5 * time.Millisecond
	random, start := rand.New(rand.NewPCG(seed, 0)), time.Unix(0, 0)
	d := newDifficulty(interval, cost, start)
	for t := step; t <= length; t += step {
		if t > delay && random.Float64() < rate*step.Seconds()/d.tries {
			shares = append(shares, t)
			d.share(d.tries, start.Add(t))
		}
		if t%(interval/ticksPerInterval) == 0 {
			d.tick(start.Add(t))
		}
	}
	return shares
}

func TestDifficultySuitsEveryMiner(t *testing.T) {
	for _, miner := range []struct {
		name string
		cost time.Duration
		rate float64
	}{
		{"M31 on a slow CPU", 200 * time.Millisecond, 20},
		{"M31 on a fast CPU", 200 * time.Millisecond, 2000},
		{"M31 on a GPU", 200 * time.Millisecond, 100_000},
		{"small episodes", 300 * time.Millisecond, 2},
		{"kHeavyHash on a CPU", 200 * time.Microsecond, 3e6},
		{"kHeavyHash on a GPU", 200 * time.Microsecond, 1e9},
		{"Autolykos with no table", 500 * time.Microsecond, 2000},
	} {
		for seed := range uint64(20) {
			if n := len(simulate(seed, miner.cost, 2*time.Second, 20*time.Second, miner.rate)); n < 3 || n > 60 {
				t.Errorf("%s, seed %d: %d shares in a demo of 20 s", miner.name, seed, n)
			}
		}
		if n := len(simulate(0, miner.cost, 0, 10*time.Minute, miner.rate)); n < 220 || n > 400 {
			t.Errorf("%s: %d shares in 10 minutes, want about 300", miner.name, n)
		}
	}
}

func TestBacklogOfEasySharesDoesNotEase(t *testing.T) {
	now := time.Unix(0, 0)
	d := newDifficulty(time.Second, time.Millisecond, now)
	d.share(1000, now)
	for range 100 {
		now = now.Add(time.Second / 4)
		if d.share(1, now) || d.tick(now) {
			t.Fatalf("the difficulty moved to %g tries", d.tries)
		}
	}
}
