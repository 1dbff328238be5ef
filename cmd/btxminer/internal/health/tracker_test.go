package health

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
)

// told returns the texts of what a tracker would post, of a rig that is changed each second.
func told(seconds int, change func(second int, s *stats.Snapshot)) (texts []string) {
	var tracker Tracker
	for second := range seconds {
		s := statstest.Rig(2)
		s.Devices[0].Name, s.Devices[1].Name = "", ""
		change(second, &s)
		for _, e := range tracker.Observe(s) {
			if e.Kind != Routine {
				texts = append(texts, e.Text)
			}
		}
		time.Sleep(Interval)
	}
	return texts
}

func TestEachTroubleIsToldWhenItComesAndWhenItHasPassed(t *testing.T) {
	for want, trouble := range map[string]func(*stats.Snapshot){
		"cuda:1 is left out|cuda:1 is no longer left out": func(s *stats.Snapshot) { s.Devices[1].State = stats.LeftOut },
		"cuda:0 is too hot to mine|cuda:0 has cooled":     func(s *stats.Snapshot) { s.Devices[0].State = stats.Hot },
		"no work|there is work again":                     func(s *stats.Snapshot) { s.Source.Working = false },
		"on the backup b|back at the first pool or node":  func(s *stats.Snapshot) { s.Source.Backup, s.Source.Name = true, "b" },
		"": func(s *stats.Snapshot) {
			for i := range s.Devices {
				s.Devices[i].State, s.Devices[i].Holds = stats.Paused, []hardware.Hold{hardware.HoldClock}
			}
		},
	} {
		synctest.Test(t, func(t *testing.T) {
			got := told(1200, func(second int, s *stats.Snapshot) {
				if second >= 10 && second < 600 {
					trouble(s)
				}
			})
			if strings.Join(got, "|") != want {
				t.Errorf("got %q, want %s", got, want)
			}
		})
	}
}

func TestRefusalsAndBlocksAreTold(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := told(100, func(second int, s *stats.Snapshot) {
			passed := func(when int) uint64 { return uint64(min(max(second-when, 0), 1)) }
			s.Shares = stats.Shares{Invalid: uint64(min(second, 5)), Accepted: uint64(max(second-5, 0)), Blocks: passed(70), Confirmed: passed(80), Orphaned: passed(90)}
		})
		want := []string{"shares keep being refused", "shares are accepted again", "found a block (1 since the start)", "a block is confirmed (1 since the start)", "a block was orphaned (1 since the start)"}
		if !slices.Equal(got, want) {
			t.Errorf("got %q", got)
		}
	})
}

func TestACardThatFlapsAllDaySendsFewMessages(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		got := told(8*3600, func(second int, s *stats.Snapshot) {
			if second%300 < 30 {
				s.Devices[1].State = stats.LeftOut
			}
		})
		if len(got) == 0 || len(got) > 7 {
			t.Errorf("got %q", got)
		}
	})
}
