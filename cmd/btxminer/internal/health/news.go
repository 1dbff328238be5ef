package health

import (
	"fmt"
	"slices"

	"btxminer/internal/hardware"
	"btxminer/internal/stats"
)

// news returns what has changed between two snapshots, troubles aside.
func news(before, now stats.Snapshot) (events []Event) {
	for _, count := range []struct {
		kind        Kind
		text        string
		before, now uint64
	}{
		{Good, "found a block", before.Shares.Blocks, now.Shares.Blocks},
		{Good, "a block is confirmed", before.Shares.Confirmed, now.Shares.Confirmed},
		{Bad, "a block was orphaned", before.Shares.Orphaned, now.Shares.Orphaned},
	} {
		if count.now > count.before {
			events = append(events, Event{Kind: count.kind, Text: fmt.Sprintf("%s (%d since the start)", count.text, count.now), Topic: count.text})
		}
	}
	routine := func(text, detail string) { events = append(events, Event{Kind: Routine, Text: text, Detail: detail}) }
	if now.Source.Name != before.Source.Name {
		routine("work comes from "+now.Source.Name, "")
	}
	for _, d := range now.Devices {
		i := slices.IndexFunc(before.Devices, func(old stats.Device) bool { return old.ID == d.ID })
		if i < 0 {
			continue
		}
		old := before.Devices[i]
		if d.Restarts > old.Restarts {
			routine(name(d)+" was restarted", d.Reason)
		}
		for _, hold := range hardware.Holds() {
			if hold.Planned() && d.Held(hold) && !old.Held(hold) {
				routine(fmt.Sprintf("%s is paused by %s", name(d), hold), "")
			}
		}
		if len(d.Holds) == 0 && slices.ContainsFunc(old.Holds, hardware.Hold.Planned) {
			routine(name(d)+" is resumed", "")
		}
	}
	return events
}
