package logging

import (
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// maxKeys bounds a Limiter whose keys come from a pool or a node.
const maxKeys = 256

// A Limiter keeps a flood of like messages out of the log. Those with one key pass
// Burst at a time, and then once Every so often. It is safe for concurrent use.
type Limiter struct {
	Every time.Duration
	Burst int // zero means 1

	mu   sync.Mutex
	keys map[string]*flood
}

type flood struct {
	*rate.Limiter
	skipped int
}

// Allow reports whether to log a message now, and if so how many were skipped before it.
func (l *Limiter) Allow(key string) (allowed bool, skipped int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	f := l.keys[key]
	if f == nil {
		if l.keys == nil || len(l.keys) == maxKeys {
			l.keys = map[string]*flood{}
		}
		f = &flood{Limiter: rate.NewLimiter(rate.Every(l.Every), max(l.Burst, 1))}
		l.keys[key] = f
	}
	if !f.Allow() {
		f.skipped++
		return false, 0
	}
	skipped, f.skipped = f.skipped, 0
	return true, skipped
}

// Level returns the given level for a message that is allowed, and debug for any other.
func (l *Limiter) Level(key string, level slog.Level) slog.Level {
	if allowed, _ := l.Allow(key); allowed {
		return level
	}
	return slog.LevelDebug
}

// Reset makes every message new again, as when its trouble has passed.
func (l *Limiter) Reset() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.keys = nil
}
