package health

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/stats"
)

// Interval is how often a Tracker should see a snapshot.
const Interval = time.Second

const (
	// Each refused share adds 1 to a score, and each accepted one takes a little off.
	// So three in a row are trouble, as is more than one in five over time.
	refusalsTooMany, refusalsMost, acceptedWorth = 3, 4, 0.25
	// forgetAfter is how long a trouble must stay away to count as new.
	forgetAfter = 12 * time.Hour
)

// calm is how long a trouble must stay away to have passed. It grows each time that
// the trouble has come back, so a flapping card is soon one long trouble.
var calm = backoff.Doubling{First: 15 * time.Second, Most: 2 * time.Hour}

// A Kind sorts events.
type Kind string

// The kinds of event.
const (
	Bad     Kind = "bad"
	Good    Kind = "good"
	Routine Kind = "routine" // not worth a message
)

// An Event is a trouble that began or passed, or other news of the rig.
type Event struct {
	Time   time.Time `json:"time"`
	Kind   Kind      `json:"kind"`
	Text   string    `json:"text"`
	Detail string    `json:"detail"` // may be a pool's or a driver's words
	Topic  string    `json:"-"`      // a later event of the same topic outdates this one
}

// A Tracker turns a run of snapshots into events. The zero value is ready for use,
// by one goroutine at a time.
type Tracker struct {
	last     *stats.Snapshot
	records  map[string]*record
	refusals float64
	refused  bool
}

// A record follows one trouble as it comes and goes.
type record struct {
	Trouble
	seen   time.Time     // last
	lasted time.Duration // in all, since it last passed
	told   bool
	times  int // that it has been told
}

// Troubles adds to those of the snapshot the one that only a run of them shows.
func (t *Tracker) Troubles(s stats.Snapshot) []Trouble {
	all := Troubles(s)
	if t.refused {
		all = append(all, Trouble{
			key: "refused", Text: "shares keep being refused", passed: "shares are accepted again",
			Detail: fmt.Sprintf("%d invalid, %d duplicate and %d for other reasons; the log says why", s.Shares.Invalid, s.Shares.Duplicate, s.Shares.Refused),
		})
	}
	return all
}

// Observe returns what has happened since the last snapshot.
func (t *Tracker) Observe(s stats.Snapshot) []Event {
	if t.last == nil {
		t.last, t.records = &s, map[string]*record{}
	}
	last, now := t.last, time.Now()
	t.last = &s
	t.refusals += float64(s.Shares.Rejected()-last.Shares.Rejected()) - acceptedWorth*float64(s.Shares.Accepted-last.Shares.Accepted)
	t.refusals = min(max(t.refusals, 0), refusalsMost)
	t.refused = t.refusals >= refusalsTooMany || t.refused && t.refusals > 0

	events := slices.Concat(news(*last, s), t.begun(t.Troubles(s), now), t.passed(now))
	for i := range events {
		events[i].Time = now
	}
	return events
}

func (t *Tracker) begun(troubles []Trouble, now time.Time) (events []Event) {
	for _, trouble := range troubles {
		r := t.records[trouble.key]
		if r == nil {
			r = &record{}
			t.records[trouble.key] = r
		}
		if r.Trouble, r.seen, r.lasted = trouble, now, r.lasted+Interval; !r.told && r.lasted > r.grace {
			r.told, r.times = true, r.times+1
			events = append(events, Event{Kind: Bad, Text: r.Text, Detail: r.Detail, Topic: r.key})
		}
	}
	return events
}

func (t *Tracker) passed(now time.Time) (events []Event) {
	for _, key := range slices.Sorted(maps.Keys(t.records)) {
		switch r, away := t.records[key], now.Sub(t.records[key].seen); {
		case r.told && away >= calm.After(2*r.times-1):
			r.told, r.lasted = false, 0
			events = append(events, Event{Kind: Good, Text: r.passed, Topic: key + " passed"})
		case away >= forgetAfter:
			delete(t.records, key)
		case !r.told && away >= calm.First:
			r.lasted = 0
		}
	}
	return events
}
