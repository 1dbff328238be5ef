package main

import (
	"fmt"

	"btxminer/internal/base/text"
	"btxminer/internal/stats"
)

// A summary ends a run. Stale counts shares that were too late to send, too.
type summary struct {
	Accepted       uint64       `json:"accepted"`
	Rejected       uint64       `json:"rejected"`
	Stale          uint64       `json:"stale"`
	Orphaned       uint64       `json:"orphaned"`
	Rate           float64      `json:"rate"`
	Unit           string       `json:"unit"`
	GateRate       *float64     `json:"gate_rate,omitempty"`
	Seconds        float64      `json:"seconds"`
	HardwareErrors uint64       `json:"hardware_errors"`
	Shares         stats.Shares `json:"shares"`
}

func summarize(s stats.Snapshot) summary {
	out := summary{
		Accepted: s.Shares.Accepted, Rejected: s.Shares.Rejected(), Stale: s.Shares.Late(), Orphaned: s.Shares.Orphaned,
		Unit: s.Unit, GateRate: s.GateRates.Average, Seconds: s.UptimeSeconds, HardwareErrors: s.HardwareErrors, Shares: s.Shares,
	}
	if s.Rates.Average != nil {
		out.Rate = *s.Rates.Average
	}
	return out
}

func describeRun(s stats.Snapshot) string {
	if s.Source.Jobs == 0 {
		return fmt.Sprintf("No work in %s: %s", text.Seconds(s.UptimeSeconds), text.Printable(s.Source.Reason))
	}
	line := fmt.Sprintf("%d accepted, %d rejected, %d stale", s.Shares.Accepted, s.Shares.Rejected(), s.Shares.Late())
	if s.Shares.Orphaned > 0 {
		line += fmt.Sprintf(", %d of the accepted orphaned", s.Shares.Orphaned)
	}
	if s.Shares.Unanswered > 0 {
		line += fmt.Sprintf(", %d unanswered", s.Shares.Unanswered)
	}
	if s.HardwareErrors > 0 {
		line += fmt.Sprintf(", %d hardware errors", s.HardwareErrors)
	}
	line += fmt.Sprintf(" in %s at %s", text.Seconds(s.UptimeSeconds), text.Rate(s.Rates.Average, s.Unit))
	if s.GateRates.Average != nil {
		line += fmt.Sprintf(" (gate: %s)", text.Rate(s.GateRates.Average, "nonces/s"))
	}
	return line
}
