package stratum

import "time"

const warningsPerMinute = 5

// A throttle keeps a broken pool from filling the log.
type throttle struct {
	minute        time.Time // when the current one began
	used, skipped int
}

// allow reports whether to log now, and how many warnings were skipped before.
func (t *throttle) allow(now time.Time) (allowed bool, skipped int) {
	if now.Sub(t.minute) >= time.Minute {
		t.minute, t.used = now, 0
	}
	if t.used == warningsPerMinute {
		t.skipped++
		return false, 0
	}
	t.used++
	skipped, t.skipped = t.skipped, 0
	return true, skipped
}
