package stats

import (
	"cmp"
	"slices"
	"time"
)

const (
	longestWindow = 15 * time.Minute
	maxSamples    = int(longestWindow/time.Second) + 2
)

// A sample holds a device's running totals.
type sample struct {
	at            time.Time
	work, scanned float64
}

func appendBounded[T comparable](history []T, latest T) []T {
	return append(history[max(len(history)+1-maxSamples, 0):], latest)
}

// sample records the totals, and returns the rate since they were last recorded.
func (m *Meter) sample(now time.Time) float64 {
	if len(m.samples) == 0 {
		return 0
	}
	last := m.samples[len(m.samples)-1]
	if now.Sub(last.at) < time.Second/4 { // work has only just begun
		return 0
	}
	m.samples = appendBounded(m.samples, sample{now, m.device.Work, float64(m.device.Scanned)})
	return (m.device.Work - last.work) / now.Sub(last.at).Seconds()
}

func (m *Meter) rates(total func(sample) float64) (r Rates) {
	if len(m.samples) < 2 {
		return r
	}
	last := m.samples[len(m.samples)-1]
	over := func(window time.Duration) *float64 {
		i, _ := slices.BinarySearchFunc(m.samples, last.at.Add(-window-time.Second/2), func(s sample, t time.Time) int { return s.at.Compare(t) })
		first := m.samples[min(i, len(m.samples)-2)]
		return new((total(last) - total(first)) / last.at.Sub(first.at).Seconds())
	}
	r.Over10s = over(10 * time.Second)
	if last.at.Sub(m.began) >= time.Minute {
		r.Over60s = over(time.Minute)
	}
	if last.at.Sub(m.began) >= longestWindow {
		r.Over15m = over(longestWindow)
	}
	return r
}

func (m *Meter) average(total float64, now time.Time) *float64 {
	if m.began.IsZero() || !now.After(m.began) {
		return nil
	}
	return new(total / now.Sub(m.began).Seconds())
}

// Steady returns the rate over a minute, or over ten seconds until there is one.
func (r Rates) Steady() *float64 { return cmp.Or(r.Over60s, r.Over10s) }

func (r Rates) plus(other Rates) Rates {
	return Rates{sum(r.Over10s, other.Over10s), sum(r.Over60s, other.Over60s), sum(r.Over15m, other.Over15m), sum(r.Average, other.Average)}
}

func sum(a, b *float64) *float64 {
	if a == nil || b == nil {
		return cmp.Or(a, b)
	}
	return new(*a + *b)
}
