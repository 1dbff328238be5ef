package notify

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/cmd/btxminer/internal/health"
	"btxminer/internal/base/backoff"
	"btxminer/internal/base/logging"
	"btxminer/internal/base/text"
)

const (
	maxMessage = 1900 // bytes; Discord takes the least, 2,000 characters
	maxText    = 250  // characters of a line, before its detail
	// After a burst, messages go this far apart, and what happens between joins the next.
	burst, spacing = 5, 30 * time.Second
	// A line that has waited this long says when it happened.
	late = 2 * time.Minute
)

var retries = backoff.Doubling{First: 5 * time.Second, Most: 10 * time.Minute}

// An outbox holds the lines that one webhook has yet to take. It keeps one line of
// each topic, so it stays small however long the webhook is dead.
type outbox struct {
	post     func(ctx context.Context, text string) error
	log      *slog.Logger
	warnings logging.Limiter
	filled   chan struct{}

	mu    sync.Mutex
	lines []*line
}

type line struct {
	topic, text string
	time        time.Time
}

func newOutbox(post func(context.Context, string) error, log *slog.Logger) *outbox {
	return &outbox{post: post, log: log, warnings: logging.Limiter{Every: time.Hour}, filled: make(chan struct{}, 1)}
}

func (o *outbox) add(rig string, events []health.Event) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, e := range events {
		if e.Kind == health.Routine {
			continue
		}
		l := &line{e.Topic, text.PrintableUpTo(rig+": "+e.Text, maxText), e.Time}
		if detail := inert(e.Detail); detail != "" {
			l.text += ": " + detail
		}
		o.lines = append(slices.DeleteFunc(o.lines, func(old *line) bool { return old.topic == l.topic }), l)
		select {
		case o.filled <- struct{}{}:
		default:
		}
	}
}

// run sends messages until watching ends, and then the rest at once, until sending ends.
func (o *outbox) run(watching, sending context.Context) {
	pace := rate.NewLimiter(rate.Every(spacing), burst)
	for failures := 0; sending.Err() == nil; {
		stopping := watching.Err() != nil
		if lines, _ := o.next(); len(lines) == 0 {
			if stopping {
				return
			}
			select {
			case <-o.filled:
			case <-watching.Done():
			}
			continue
		}
		_ = pace.Wait(watching) // a stop ends the wait
		switch again, after := o.send(sending); {
		case !again:
			failures = 0
		case stopping:
			return
		default:
			failures++
			backoff.Sleep(watching, max(after, backoff.Jitter(retries.After(failures))))
		}
	}
}

// next returns the oldest lines that fit one message, and that message.
func (o *outbox) next() (lines []*line, message string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, l := range o.lines {
		words := l.text
		if time.Since(l.time) > late {
			words += l.time.Format(" (Jan 2, 15:04)")
		}
		if len(lines) > 0 && len(message)+len(words) > maxMessage {
			break
		}
		lines, message = append(lines, l), message+words+"\n"
	}
	return lines, strings.TrimSpace(message)
}

// send posts one message, and reports whether and when to try it again.
func (o *outbox) send(ctx context.Context) (again bool, after time.Duration) {
	lines, message := o.next()
	err := o.post(ctx, message)
	refusal, answered := errors.AsType[endpoint.Refusal](err)
	switch {
	case err == nil:
		o.warnings.Reset()
	case !answered || refusal.Status >= 500 || refusal.Status == http.StatusTooManyRequests || refusal.Status == http.StatusRequestTimeout:
		o.log.Log(ctx, o.warnings.Level("waits", slog.LevelWarn), "a notification could not be sent yet", "error", err)
		return true, refusal.RetryAfter
	default:
		o.log.Log(ctx, o.warnings.Level("refused", slog.LevelWarn), "a notification was refused, so check --notify-url", "error", err)
	}
	o.mu.Lock()
	defer o.mu.Unlock()
	o.lines = slices.DeleteFunc(o.lines, func(l *line) bool { return slices.Contains(lines, l) })
	return false, 0
}
