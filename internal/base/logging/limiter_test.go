package logging

import (
	"log/slog"
	"strconv"
	"testing"
	"testing/synctest"
	"time"
)

func TestLimiter(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := Limiter{Every: time.Minute, Burst: 2}
		for i := range 5 {
			if allowed, _ := l.Allow("a"); allowed != (i < 2) {
				t.Errorf("message %d: allowed is %v", i, allowed)
			}
		}
		if l.Level("b", slog.LevelWarn) != slog.LevelWarn {
			t.Error("a flood of one message hid another")
		}
		time.Sleep(time.Minute)
		if allowed, skipped := l.Allow("a"); !allowed || skipped != 3 || l.Level("a", slog.LevelWarn) != slog.LevelDebug {
			t.Errorf("a minute on: allowed is %v, after %d skipped", allowed, skipped)
		}
		l.Reset()
		if allowed, _ := l.Allow("a"); !allowed {
			t.Error("a reset did not make the message new")
		}
		for i := range 10 * maxKeys {
			l.Allow(strconv.Itoa(i))
		}
		if len(l.keys) > maxKeys {
			t.Errorf("it holds %d keys", len(l.keys))
		}
	})
}
