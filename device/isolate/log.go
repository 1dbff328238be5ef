package isolate

import (
	"context"
	"log/slog"
	"slices"
	"time"
)

// An entry is a record of a worker's log.
type entry struct {
	Level   slog.Level
	Message string
	Facts   []fact
}

// A fact is an attribute. Numbers stay numbers, for those who read the log as JSON.
type fact struct {
	Key   string
	Kind  slog.Kind
	Text  string
	Whole int64
	Real  float64
}

func factOf(a slog.Attr) fact {
	v := a.Value.Resolve()
	f := fact{Key: a.Key, Kind: v.Kind()}
	switch f.Kind {
	case slog.KindInt64:
		f.Whole = v.Int64()
	case slog.KindUint64:
		f.Whole = int64(v.Uint64())
	case slog.KindDuration:
		f.Whole = int64(v.Duration())
	case slog.KindFloat64:
		f.Real = v.Float64()
	default:
		f.Text = v.String()
	}
	return f
}

func (f fact) attr() slog.Attr {
	switch f.Kind {
	case slog.KindInt64:
		return slog.Int64(f.Key, f.Whole)
	case slog.KindUint64:
		return slog.Uint64(f.Key, uint64(f.Whole))
	case slog.KindDuration:
		return slog.Duration(f.Key, time.Duration(f.Whole))
	case slog.KindFloat64:
		return slog.Float64(f.Key, f.Real)
	}
	return slog.String(f.Key, f.Text)
}

func (e entry) writeTo(log *slog.Logger) {
	attrs := make([]slog.Attr, len(e.Facts))
	for i, f := range e.Facts {
		attrs[i] = f.attr()
	}
	log.LogAttrs(context.Background(), e.Level, e.Message, attrs...)
}

// A forwarder sends a worker's log to the miner, which applies the user's level.
type forwarder struct {
	send  func(message)
	attrs []slog.Attr
}

func (forwarder) Enabled(context.Context, slog.Level) bool { return true }
func (f forwarder) WithGroup(string) slog.Handler          { return f }

func (f forwarder) WithAttrs(attrs []slog.Attr) slog.Handler {
	return forwarder{f.send, slices.Concat(f.attrs, attrs)}
}

func (f forwarder) Handle(_ context.Context, record slog.Record) error {
	e := entry{Level: record.Level, Message: record.Message}
	for _, a := range slices.Concat(f.attrs, slices.Collect(record.Attrs)) {
		e.Facts = append(e.Facts, factOf(a))
	}
	f.send(message{Log: &e})
	return nil
}
