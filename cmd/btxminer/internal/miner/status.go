package miner

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/stats"
)

func logStatus(log *slog.Logger, s stats.Snapshot) {
	facts := []slog.Attr{slog.String("rate", text.Rate(s.Rates.Steady(), s.Unit))}
	if gate := s.GateRates.Steady(); gate != nil {
		facts = append(facts, slog.String("gate", text.Rate(gate, "nonces/s")))
	}
	facts = append(facts,
		slog.Uint64("accepted", s.Shares.Accepted), slog.Uint64("stale", s.Shares.Late()),
		slog.Uint64("rejected", s.Shares.Rejected()), slog.Uint64("hardware_errors", s.HardwareErrors))
	if !s.Source.Working {
		facts = append(facts, slog.String("idle", s.Source.Reason))
	}
	log.LogAttrs(context.Background(), slog.LevelInfo, "status", facts...)
	for _, d := range s.Devices {
		log.LogAttrs(context.Background(), slog.LevelInfo, "card", cardFacts(d)...)
		if d.TriesPerJoule != nil {
			log.Info("efficiency", "device", d.ID, "watts", math.Round(*d.Watts), "per_joule", text.Rate(d.TriesPerJoule, d.Algorithm.Unit()))
		}
	}
}

// cardFacts leaves out the figures that a card does not give.
func cardFacts(d stats.Device) []slog.Attr {
	facts := []slog.Attr{slog.String("device", d.ID), slog.String("state", string(d.State))}
	if len(d.Holds) > 0 {
		facts = append(facts, slog.String("holds", strings.Trim(fmt.Sprint(d.Holds), "[]")))
	}
	if rate := d.Rates.Steady(); rate != nil {
		facts = append(facts, slog.String("rate", text.Rate(rate, d.Algorithm.Unit()+"/s")))
	}
	figure := func(name string, value *float64) {
		if value != nil {
			facts = append(facts, slog.Float64(name, math.Round(*value)))
		}
	}
	figure("celsius", d.Celsius)
	figure("fan_percent", d.FanPercent)
	figure("watts", d.Watts)
	return append(facts, slog.Uint64("accepted", d.Shares.Accepted), slog.Uint64("stale", d.Shares.Late()), slog.Uint64("rejected", d.Shares.Rejected()))
}
