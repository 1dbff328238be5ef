package hud

import (
	"cmp"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"btxminer/internal/base/logging"
	"btxminer/internal/base/text"
	"btxminer/internal/stats"
)

// layout fills the screen. When rows are short the graph gives way first, then
// the events, then the last devices.
func layout(s stats.Snapshot, events []logging.Line, chosen string, width, height int) []row {
	const leastEvents, mostGraph = 3, 5
	top := slices.Concat([]row{title(s, chosen, width)}, sourceRows(s), rateRows(s), []row{shareRow(s)})
	devices := deviceRows(s.Devices, chosen, width, height-len(top)-leastEvents-1)
	spare := height - len(top) - len(devices) - 1
	rows := slices.Concat(top, graph(s.History, width, min((spare-leastEvents)/3+1, mostGraph, spare-leastEvents)), devices)
	rows = append(rows, row{{faint, "── events " + strings.Repeat("─", max(width-10, 0))}})
	for _, event := range events[len(events)-min(len(events), max(height-len(rows), 0)):] {
		rows = append(rows, eventRow(event))
	}
	return rows[:min(len(rows), max(height, 0))]
}

func title(s stats.Snapshot, chosen string, width int) row {
	left := fmt.Sprintf(" btxminer %s  %s  %s  up %s", s.Version, text.Printable(s.Worker), s.Algorithm, (time.Duration(s.UptimeSeconds) * time.Second).String())
	if s.Paused {
		left += "  PAUSED"
	}
	keys := "p pause"
	if pausedByUser(s, chosen) {
		keys = "p resume"
	}
	if keys += strings.TrimRight(" "+chosen, " "); width >= len(left)+40 {
		keys += "  r reload"
	}
	keys = "↑↓ card  " + keys + "  q quit "
	return row{{banner, fmt.Sprintf("%-*s %s", max(width-utf8.RuneCountInString(keys)-1, 0), left, keys)}}
}

func heading(name string) row { return row{{strong, fmt.Sprintf(" %-7s", name)}} }

func sourceRows(s stats.Snapshot) []row {
	source := s.Source
	first := append(heading("Source"), span{plain, source.Name + "  "})
	if source.Backup {
		first = append(first, span{warning, "BACKUP  "})
	}
	if !source.Working {
		return []row{first, append(heading(""), span{warning, "no work: " + text.Printable(source.Reason)})}
	}
	if source.LatencySeconds != nil {
		first = first.with("latency", plain, text.Seconds(*source.LatencySeconds))
	}
	second := heading("Job")
	if source.Height > 0 {
		second = second.with("height", plain, fmt.Sprint(source.Height))
	}
	rows := []row{first, second.with("rule", plain, source.Rule).with("difficulty", plain, text.Quantity(source.ShareDifficulty))}
	if node := source.Node; node != nil {
		peers, tipAge := "-", "-"
		if node.TipAgeSeconds != nil {
			tipAge = text.Seconds(*node.TipAgeSeconds)
		}
		if node.Peers != nil {
			peers = fmt.Sprint(*node.Peers)
		}
		facts := heading("Node").with("peers", plain, peers).with("tip age", plain, tipAge)
		rows = append(rows, append(facts, span{plain, node.Version + "  "}, span{warning, node.Warning}))
	}
	return rows
}

func rateRows(s stats.Snapshot) []row {
	windows := func(name string, r stats.Rates, unit string) row {
		figure := func(rate *float64) string { return fmt.Sprintf("%-9s", text.Rate(rate, "")) }
		return append(heading(name).with("10 s", strong, figure(r.Over10s)).with("60 s", plain, figure(r.Over60s)).
			with("15 min", plain, figure(r.Over15m)), span{faint, unit})
	}
	seconds := func(s *float64) string {
		if s == nil {
			return "-"
		}
		return text.Seconds(*s)
	}
	rows := []row{windows("Rate", s.Rates, s.Unit)}
	if s.GateRates.Over10s != nil {
		rows = append(rows, windows("Gate", s.GateRates, "nonces/s"))
	}
	totals := heading("").with("average", plain, text.Rate(s.Rates.Average, "")).with("credited by the source", plain, text.Rate(s.CreditedRate, ""))
	if watts, _ := s.Power(); watts != nil {
		totals = totals.with("power", strong, reading(watts, " W"))
	}
	return append(rows, totals,
		heading("Expect").with("a share in", plain, seconds(s.SecondsPerShare)).with("a block in", plain, seconds(s.SecondsPerBlock)))
}

func shareRow(s stats.Snapshot) row {
	r := heading("Shares")
	for _, count := range []struct {
		label string
		tone  tone
		n     uint64
	}{
		{"accepted", good, s.Shares.Accepted},
		{"stale", warning, s.Shares.Late()},
		{"duplicate", bad, s.Shares.Duplicate},
		{"invalid", bad, s.Shares.Invalid},
		{"other", warning, s.Shares.Refused + s.Shares.Unanswered},
		{"HW errors", bad, s.HardwareErrors},
	} {
		r = r.with(count.label, toneIf(count.n > 0, count.tone), fmt.Sprint(count.n))
		if count.label == "accepted" && s.Shares.Orphaned > 0 {
			r = r.with("orphaned", bad, fmt.Sprint(s.Shares.Orphaned))
		}
	}
	return r
}

func eventRow(event logging.Line) row {
	t := cmp.Or(toneIf(event.Level >= slog.LevelError, bad), toneIf(event.Level >= slog.LevelWarn, warning))
	mark := " "
	if t != plain {
		mark = "!" // for a screen without colour
	}
	return row{{faint, " " + event.Time.Format(time.TimeOnly)}, {t, mark + event.Text}}
}

func toneIf(condition bool, t tone) tone {
	if condition {
		return t
	}
	return plain
}
