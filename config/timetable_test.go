package config

import (
	"fmt"
	"strings"
	"testing"
	"time"
	_ "time/tzdata"
)

// pausedHours lists when a timetable begins and ends to pause in the week from a Monday, in real time.
func pausedHours(t *testing.T, written string, monday time.Time) string {
	t.Helper()
	var s Steering
	if err := s.pauses.Set(written); err != nil {
		return err.Error()
	}
	var spells []string
	var began time.Time
	for now := monday; now.Before(monday.AddDate(0, 0, 7)) || !began.IsZero(); now = now.Add(time.Minute) {
		if paused := s.PausesAt(now); paused && began.IsZero() {
			began = now
		} else if !paused && !began.IsZero() {
			spells, began = append(spells, fmt.Sprintf("%s+%gh", began.Format("Mon15:04"), now.Sub(began).Hours())), time.Time{}
		}
	}
	return strings.Join(spells, " ")
}

func TestPausesByTheClock(t *testing.T) {
	for written, want := range map[string]string{
		"Mon-Wed 07:00-19:00":              "Mon07:00+12h Tue07:00+12h Wed07:00+12h",
		" monday – TUES  7.00 – 7:30 ":     "Mon07:00+0.5h Tue07:00+0.5h",
		"Fri 22:00-06:00":                  "Fri22:00+8h",
		"Sun 22:00-06:00":                  "Mon00:00+6h Sun22:00+8h",
		"Sat, Sun 00:00-24:00":             "Sat00:00+48h",
		"Sat-Mon 23:00-00:00":              "Mon23:00+1h Sat23:00+1h Sun23:00+1h",
		"Tue 01:00-02:00, Thu 03:00-05:00": "Tue01:00+1h Thu03:00+2h",
		"Tue 01:00-03:00; 02:00-02:30;":    "Mon02:00+0.5h Tue01:00+2h Wed02:00+0.5h Thu02:00+0.5h Fri02:00+0.5h Sat02:00+0.5h Sun02:00+0.5h",
		"Mon-Fri 07:00-09:00, 17:00-19:00": "give each time its own days, or put a semicolon before one that is for every day",
		"07:00-07:00":                      "it ends as it begins: a whole day is 00:00-24:00",
		"Mon-Fry 07:00-19:00":              `"Mon-Fry" is no day: write Mon, Tue, Wed, Thu, Fri, Sat or Sun, or a range such as Mon-Fri`,
		"7am-7pm":                          errPeriod.Error(), "7:00-7:30pm": errPeriod.Error(), "Sat": errPeriod.Error(), ", 07:00-08:00": errPeriod.Error(),
		"07:60-09:00": errPeriod.Error(), "24:00-06:00": errPeriod.Error(), "22:00-24:01": errPeriod.Error(),
	} {
		if got := pausedHours(t, written, time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC)); got != want {
			t.Errorf("%q:\n got %s\nwant %s", written, got, want)
		}
	}
}

func TestPausesFollowDaylightSaving(t *testing.T) {
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		t.Fatal(err)
	}
	spring, autumn := time.Date(2026, 3, 23, 0, 0, 0, 0, berlin), time.Date(2026, 10, 19, 0, 0, 0, 0, berlin)
	for _, c := range [][2]string{
		{pausedHours(t, "Sat 22:00-06:00", spring), "Sat22:00+7h"},
		{pausedHours(t, "Sat 22:00-06:00", autumn), "Sat22:00+9h"},
		{pausedHours(t, "Sun 02:30-04:00", spring), "Sun03:00+1h"}, // 02:30 never comes
		{pausedHours(t, "Sun 07:00-19:00", autumn), "Sun07:00+12h"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func FuzzTimetable(f *testing.F) {
	f.Add("Mon-Fri,Sun 07:00-19:00; 22.00 - 6:00")
	f.Fuzz(func(t *testing.T, s string) {
		var first, again timetable
		if first.Set(s) == nil && (again.Set(first.String()) != nil || fmt.Sprint(again) != fmt.Sprint(first)) {
			t.Errorf("%q reads as %v, and that as %v", s, first, again)
		}
	})
}
