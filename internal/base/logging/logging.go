// Package logging writes the log: as tidy lines or JSON, to a console and a
// file, without ever holding up the goroutine that logs.
package logging

import (
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"
)

// LevelTrace is below debug, for every line exchanged with a pool.
const LevelTrace = slog.LevelDebug - 4

func levelName(level slog.Level) string {
	if level == LevelTrace {
		return "TRACE"
	}
	return level.String()
}

// Options configure a Log.
type Options struct {
	Level   slog.Level
	JSON    bool
	Console io.Writer
	File    string // optional
}

// A Log is a logger and what it writes to.
type Log struct {
	*slog.Logger
	options Options
	level   slog.LevelVar
	others  []slog.Handler
	console atomic.Pointer[slog.Handler] // where the user is looking
	queues  []*queue
	file    *rotating
	closed  chan struct{}
}

// Open starts the log. Close it to flush it.
func Open(options Options) (l *Log, err error) {
	l = &Log{options: options, closed: make(chan struct{})}
	l.SetLevel(options.Level)
	if options.File != "" {
		if l.file, err = openRotating(options.File, maxFileBytes); err != nil {
			return nil, fmt.Errorf("cannot write the log file: %w", err)
		}
		file := newQueue(l.file)
		file.failed = func(err error) {
			slog.New(*l.console.Load()).Warn("going on without the log file for now", "error", err)
		}
		l.others = []slog.Handler{l.start(file)}
	}
	l.Logger = l.withConsole(l.start(newQueue(options.Console)))
	return l, nil
}

// SetLevel changes the lowest level that is logged, for every logger made from l.
func (l *Log) SetLevel(level slog.Level) { l.level.Set(level) }

// start sets a queue going, and returns the handler that feeds it.
func (l *Log) start(q *queue) (handler slog.Handler) {
	handler = lineHandler{level: &l.level, emit: func(line Line) { _, _ = io.WriteString(q, line.String()+"\n") }}
	if l.options.JSON {
		handler = slog.NewJSONHandler(q, &slog.HandlerOptions{Level: &l.level, ReplaceAttr: forJSON})
	}
	q.recovered = func(lost int64) { slog.New(handler).Warn("some lines of this log could not be written", "lines", lost) }
	l.queues = append(l.queues, q)
	go q.run(l.closed)
	return handler
}

func (l *Log) withConsole(console slog.Handler) *slog.Logger {
	l.console.Store(&console)
	return slog.New(slog.NewMultiHandler(append([]slog.Handler{console}, l.others...)...))
}

// Diverted returns a logger that gives the console's lines to emit instead,
// which must not block.
func (l *Log) Diverted(emit func(Line)) *slog.Logger {
	return l.withConsole(lineHandler{level: &l.level, emit: emit})
}

// FileOnly returns a logger for what the console is told in another way.
func (l *Log) FileOnly() *slog.Logger { return slog.New(slog.NewMultiHandler(l.others...)) }

// Flush waits a moment for what has been logged to be written.
func (l *Log) Flush() {
	for _, q := range l.queues {
		q.flush()
	}
}

// Close flushes the log and ends it.
func (l *Log) Close() error {
	l.Flush()
	if close(l.closed); l.file == nil {
		return nil
	}
	return l.file.Close()
}

// forJSON names our own level, and gives durations in seconds.
func forJSON(_ []string, a slog.Attr) slog.Attr {
	if level, ok := a.Value.Any().(slog.Level); ok {
		return slog.String(a.Key, levelName(level))
	}
	if a.Value.Kind() == slog.KindDuration {
		return slog.Float64(a.Key+"_seconds", a.Value.Duration().Seconds())
	}
	return a
}
