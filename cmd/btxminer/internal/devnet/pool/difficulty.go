package pool

import "time"

const (
	ticksPerInterval = 4
	// A miner is expected to run at between these multiples of the reference's speed.
	slowMiner, fastMiner = 2, 512
	sharesPerWindow      = 8
)

// difficulty steers one miner towards a share per interval.
//
// It starts too hard and halves until the first share. Starting too easy would
// cost more: a fast miner would queue up shares that take long to check.
type difficulty struct {
	interval, cost time.Duration
	tries          float64 // for one share
	found          bool    // whether any share has come

	since  time.Time // the start of the window
	work   float64   // the tries that its shares stand for
	shares int
}

func newDifficulty(interval, referenceCost time.Duration, now time.Time) *difficulty {
	d := &difficulty{interval: interval, cost: referenceCost}
	d.restart(d.triesAt(fastMiner), now)
	return d
}

func (d *difficulty) triesAt(speed float64) float64 {
	return speed * float64(d.interval) / float64(max(d.cost, 1))
}

// share notes a share of so many tries, and reports whether the difficulty has changed.
func (d *difficulty) share(tries float64, now time.Time) bool {
	if !d.found {
		d.found = true
		return d.restart(tries, now)
	}
	d.work += tries
	d.shares++
	return d.shares >= sharesPerWindow && d.retarget(now)
}

// tick reports whether the passing of time has changed the difficulty.
func (d *difficulty) tick(now time.Time) bool {
	switch elapsed := now.Sub(d.since); {
	case !d.found && (d.tries > d.triesAt(slowMiner) || elapsed >= d.interval/2):
		return d.restart(d.tries/2, now)
	case elapsed >= time.Duration(2+2*d.shares)*d.interval, elapsed >= sharesPerWindow*d.interval:
		return d.retarget(now)
	}
	return false
}

func (d *difficulty) retarget(now time.Time) bool {
	intervals := float64(max(now.Sub(d.since), 1)) / float64(d.interval)
	want := min(max(d.work/intervals, d.tries/4), d.tries*32)
	// A backlog of easy shares is little work, but no sign of a slow miner.
	if backlog := want < d.tries && float64(d.shares) >= intervals; backlog || want > d.tries/1.3 && want < d.tries*1.3 {
		want = d.tries
	}
	return d.restart(want, now)
}

func (d *difficulty) restart(tries float64, now time.Time) (changed bool) {
	tries = max(tries, 1)
	changed = tries != d.tries
	d.tries, d.since, d.work, d.shares = tries, now, 0, 0
	return changed
}
