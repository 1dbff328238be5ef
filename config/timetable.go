package config

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"btxminer/internal/base/text"
)

const minutesADay = 24 * 60

// A period is a time of day on some days of the week. It goes by the clock on the wall,
// so daylight saving moves it as it moves a tariff.
type period struct {
	written  string
	days     [7]bool // on which it begins, by time.Weekday
	from, to int     // minutes after midnight; a period that ends no later than it begins ends the next day
}

func (p period) covers(t time.Time) bool {
	now, today, yesterday := t.Hour()*60+t.Minute(), t.Weekday(), (t.Weekday()+6)%7
	if p.from < p.to {
		return p.days[today] && p.from <= now && now < p.to
	}
	return p.days[today] && p.from <= now || p.days[yesterday] && now < p.to
}

// A timetable is the value of --pause-during.
type timetable []period

func (t *timetable) Type() string   { return "list" }
func (t *timetable) String() string { return strings.Join(t.items(), "; ") }

func (t *timetable) items() (all []string) {
	for _, p := range *t {
		all = append(all, p.written)
	}
	return all
}

var (
	periodPattern = regexp.MustCompile(`^([^\d;]*)(\d{1,2})[:.](\d\d) *- *(\d{1,2})[:.](\d\d)\s*($|[,;\s])[,;\s]*`)
	dashes        = strings.NewReplacer("–", "-", "—", "-", "−", "-", "\u00a0", " ")
	spacedDash    = regexp.MustCompile(` *- *`)

	errPeriod = errors.New("want 24-hour times with optional days before them, such as 22:00-06:00 or Mon-Fri 07:00-19:00")
)

// Set takes one period, or several with semicolons between them, as a variable must give them.
func (t *timetable) Set(s string) error {
	daysMayCarryOver := false
	for s = strings.TrimSpace(dashes.Replace(s)); s != ""; {
		parts := periodPattern.FindStringSubmatch(s)
		if parts == nil {
			return errPeriod
		}
		days := strings.TrimSpace(parts[1])
		if days == "" && daysMayCarryOver {
			return errors.New("give each time its own days, or put a semicolon before one that is for every day")
		}
		p := period{written: strings.TrimRight(parts[0], ",; \t\n"), from: minutes(parts[2], parts[3]), to: minutes(parts[4], parts[5])}
		var err error
		switch p.days, err = parseDays(days); {
		case err != nil:
			return err
		case p.from >= minutesADay || p.to > minutesADay:
			return errPeriod
		case p.from == p.to:
			return errors.New("it ends as it begins: a whole day is 00:00-24:00")
		}
		*t, s, daysMayCarryOver = append(*t, p), s[len(parts[0]):], days != "" && parts[6] != ";"
	}
	return nil
}

// minutes returns more than a day has for a minute that no hour has.
func minutes(hour, minute string) int {
	h, _ := strconv.Atoi(hour) // the pattern admits only digits
	m, _ := strconv.Atoi(minute)
	if m >= 60 {
		return minutesADay + 1
	}
	return h*60 + m
}

// parseDays reads days and ranges of days, such as Mon,Wed or Fri-Sun. None at all means every day.
func parseDays(s string) (days [7]bool, err error) {
	if s == "" {
		s = "sun-sat"
	}
	ranges := strings.Fields(strings.ReplaceAll(spacedDash.ReplaceAllString(s, "-"), ",", " "))
	for _, item := range ranges {
		from, to, isRange := strings.Cut(item, "-")
		if !isRange {
			to = from
		}
		first, last := weekday(from), weekday(to)
		if first < 0 || last < 0 {
			return days, fmt.Errorf("%q is no day: write Mon, Tue, Wed, Thu, Fri, Sat or Sun, or a range such as Mon-Fri", text.Printable(item))
		}
		for n := range (last-first+7)%7 + 1 {
			days[(first+n)%7] = true
		}
	}
	if len(ranges) == 0 {
		return days, errPeriod
	}
	return days, nil
}

// weekday takes a day's English name, or two or more of its first letters. It returns -1 for anything else.
func weekday(name string) int {
	return slices.IndexFunc([]string{"sunday", "monday", "tuesday", "wednesday", "thursday", "friday", "saturday"}, func(day string) bool {
		return len(name) >= 2 && strings.HasPrefix(day, strings.ToLower(name))
	})
}
