package logging

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"btxminer/internal/base/text"
)

// maxLine leaves room for a GPU compiler's complaints.
const maxLine = 4000

// Whole is a value that a line ends with, uncut and unquoted: one that the user
// must be able to copy, such as a block that is nowhere else.
type Whole string

// A Line is one event. Its text is printable, whatever was logged.
type Line struct {
	Time  time.Time
	Level slog.Level
	Text  string
}

func (l Line) String() string {
	return fmt.Sprintf("%s %-5s %s", l.Time.Format(time.DateTime), levelName(l.Level), l.Text)
}

// A lineHandler writes "device: message: error  key=value …".
type lineHandler struct {
	level slog.Leveler
	attrs []slog.Attr
	emit  func(Line)
}

func (h lineHandler) Enabled(_ context.Context, level slog.Level) bool {
	return level >= h.level.Level()
}
func (h lineHandler) WithGroup(string) slog.Handler { return h }

func (h lineHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	h.attrs = slices.Concat(h.attrs, attrs)
	return h
}

func (h lineHandler) Handle(_ context.Context, record slog.Record) error {
	message, facts, whole := record.Message, "", ""
	for _, a := range slices.Concat(slices.Collect(record.Attrs), h.attrs) {
		_, uncut := a.Value.Any().(Whole)
		switch value := a.Value.Resolve().String(); {
		case uncut:
			whole += " " + a.Key + "=" + text.PrintableUpTo(value, len(value))
		case a.Key == "device":
			message = value + ": " + message
		case a.Key == "error":
			message += ": " + value
		case value == "" || strings.ContainsAny(value, " \"="):
			facts += fmt.Sprintf(" %s=%q", a.Key, value)
		default:
			facts += " " + a.Key + "=" + value
		}
	}
	if facts != "" {
		message += " " + facts
	}
	h.emit(Line{record.Time, record.Level, text.PrintableUpTo(message, maxLine) + whole})
	return nil
}
