package api

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/health"
	"btxminer/internal/base/backoff"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

const (
	maxEvents = 100
	// A point is the mean of so many snapshots. Each time that the history is full the
	// number doubles, up to its most: 360 points of 80 s are eight hours.
	maxPoints, leastPerPoint, mostPerPoint = 360, 5, 80
)

// A point is one moment of the page's plots.
type point struct {
	Time    int64    `json:"time"` // Unix seconds
	Rate    *float32 `json:"rate"`
	Watts   *float32 `json:"watts"`
	Celsius *float32 `json:"celsius"` // of the hottest card
}

// A recorder keeps the past that the page shows, in bounded memory.
type recorder struct {
	mu        sync.Mutex
	tracker   health.Tracker
	events    []health.Event
	algorithm pow.Kind
	points    []point
	pending   []point // that will make the next point
	perPoint  int
}

func (r *recorder) run(ctx context.Context, snapshot func() stats.Snapshot) {
	for r.record(snapshot(), time.Now()); backoff.Sleep(ctx, health.Interval); {
		r.record(snapshot(), time.Now())
	}
}

func (r *recorder) record(s stats.Snapshot, now time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, r.tracker.Observe(s)...)
	r.events = r.events[max(len(r.events)-maxEvents, 0):]

	if s.Algorithm != r.algorithm || r.perPoint == 0 { // rates of another unit do not belong on one plot
		r.algorithm, r.points, r.pending, r.perPoint = s.Algorithm, nil, nil, leastPerPoint
	}
	if r.pending = append(r.pending, pointOf(s, now)); len(r.pending) < r.perPoint {
		return
	}
	r.points, r.pending = append(r.points, mean(r.pending)), r.pending[:0]
	if len(r.points) == maxPoints && r.perPoint < mostPerPoint {
		var halved []point
		for pair := range slices.Chunk(r.points, 2) {
			halved = append(halved, mean(pair))
		}
		r.points, r.perPoint = halved, 2*r.perPoint
	}
	r.points = r.points[max(len(r.points)-maxPoints, 0):]
}

func (r *recorder) history() []point {
	r.mu.Lock()
	defer r.mu.Unlock()
	return append([]point{}, r.points...)
}

func (r *recorder) report(s stats.Snapshot) ([]health.Trouble, []health.Event) {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.tracker.Troubles(s), slices.Clone(r.events)
}

func pointOf(s stats.Snapshot, now time.Time) point {
	short := func(figure *float64) *float32 {
		if figure == nil {
			return nil
		}
		return new(float32(*figure))
	}
	var hottest *float64
	for _, d := range s.Devices {
		if d.Celsius != nil && *d.Celsius >= *cmp.Or(hottest, d.Celsius) {
			hottest = d.Celsius
		}
	}
	watts, _ := s.Power()
	return point{now.Unix(), short(s.Rates.Over10s), short(watts), short(hottest)}
}

// mean averages each figure over the points that have it.
func mean(points []point) point {
	of := func(figure func(point) *float32) *float32 {
		var sum, known float32
		for _, p := range points {
			if value := figure(p); value != nil {
				sum, known = sum+*value, known+1
			}
		}
		if known == 0 {
			return nil
		}
		return new(sum / known)
	}
	return point{
		points[len(points)-1].Time,
		of(func(p point) *float32 { return p.Rate }), of(func(p point) *float32 { return p.Watts }), of(func(p point) *float32 { return p.Celsius }),
	}
}
