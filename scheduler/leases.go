package scheduler

import (
	"slices"
	"sort"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const (
	maxPuzzles   = 4096 // hours of pool jobs, or seven minutes of Kaspa's
	maxIntervals = 256
)

// A leaseHistory remembers which nonces of recent puzzles have been leased, since a
// pool may send one header again: under a new id, or after a reconnect.
type leaseHistory struct {
	recent, older map[pow.Puzzle]*intervals
}

func (l *leaseHistory) of(puzzle pow.Puzzle) *intervals {
	if taken := l.recent[puzzle]; taken != nil {
		return taken
	}
	taken := l.older[puzzle]
	if taken == nil {
		taken = new(intervals)
	}
	if l.recent == nil || len(l.recent) == maxPuzzles/2 {
		l.recent, l.older = map[pow.Puzzle]*intervals{}, l.recent
	}
	l.recent[puzzle] = taken
	return taken
}

type interval struct{ first, last uint64 }

// intervals are sorted, and no two of them touch.
type intervals []interval

// take marks and returns the first free run of at most count nonces from first to last.
func (set *intervals) take(first, last, count uint64) pow.Span {
	s := *set
	i := sort.Search(len(s), func(i int) bool { return s[i].last >= first })
	if i < len(s) && s[i].first <= first {
		if s[i].last >= last {
			return pow.Span{}
		}
		first, i = s[i].last+1, i+1
	}
	if i < len(s) {
		last = min(last, s[i].first-1)
	}
	last = first + min(last-first, count-1)

	*set = slices.Insert(s, i, interval{first, last})
	if i+1 < len(*set) && set.gapAfter(i) == 0 {
		set.joinNext(i)
	}
	if i > 0 && set.gapAfter(i-1) == 0 {
		set.joinNext(i - 1)
	}
	if len(*set) > maxIntervals {
		set.closeNarrowestGap()
	}
	return pow.Span{First: first, Count: last - first + 1}
}

func (set intervals) gapAfter(i int) uint64 { return set[i+1].first - set[i].last - 1 }

func (set *intervals) joinNext(i int) {
	(*set)[i].last = (*set)[i+1].last
	*set = slices.Delete(*set, i+1, i+2)
}

// closeNarrowestGap bounds memory by giving up some nonces: skipping is free,
// and repeating is not.
func (set *intervals) closeNarrowestGap() {
	narrowest := 0
	for i := range len(*set) - 1 {
		if set.gapAfter(i) < set.gapAfter(narrowest) {
			narrowest = i
		}
	}
	set.joinNext(narrowest)
}

// A cursor walks one job's nonces, around what has been taken.
type cursor struct {
	taken  *intervals
	nonces work.Nonces
	next   uint64
}

func (c *cursor) lease(count uint64) pow.Span {
	span := c.taken.take(min(max(c.next, c.nonces.First), c.nonces.Last), c.nonces.Last, count)
	if span.Count == 0 {
		span = c.taken.take(c.nonces.First, c.nonces.Last, count)
	}
	c.next = span.First + span.Count - 1
	return span
}

// A leaseSize sizes a lane's leases by time.
type leaseSize struct{ size uint64 }

// learn adjusts the size to the time that count nonces took, in whole batches.
// A lane that takes nonces one by one gets short leases, because it finishes its
// lease before it turns to a new job. Any other is interrupted, and gains from
// longer ones.
func (l *leaseSize) learn(count uint64, took time.Duration, batch int) {
	if count == 0 {
		return
	}
	aim := 100 * time.Millisecond
	if batch == 1 {
		aim = 10 * time.Millisecond
	}
	ideal := float64(count) * float64(aim) / float64(max(took, 1))
	batches := uint64(min(ideal, 8*float64(l.size), 1<<48)) / uint64(batch)
	l.size = max(batches, 1) * uint64(batch)
}
