package backoff

import (
	"testing"
	"time"
)

func TestDoubling(t *testing.T) {
	d := Doubling{First: time.Second, Most: 30 * time.Second}
	for failures, want := range map[int]time.Duration{1: 1, 2: 2, 5: 16, 6: 30, 1 << 30: 30} {
		if got := d.After(failures); got != want*time.Second {
			t.Errorf("after %d failures: %v, want %d s", failures, got, want)
		}
	}
}

func TestJitterSpreadsOverAQuarter(t *testing.T) {
	least, most := time.Hour, time.Duration(0)
	for range 1000 {
		wait := Jitter(time.Second)
		least, most = min(least, wait), max(most, wait)
	}
	if least < 750*time.Millisecond || least > 780*time.Millisecond || most < 970*time.Millisecond || most > time.Second {
		t.Errorf("waits from %v to %v", least, most)
	}
}
