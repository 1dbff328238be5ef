package miner

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"time"

	"btxminer/cmd/btxminer/internal/awake"
	"btxminer/internal/base/text"
	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

const (
	btxBlockSeconds = 90
	// A device that needs this long loses over a quarter of its episodes to new blocks.
	slowEpisodeSeconds = 30
	// A rate below this part of a device's own peak is worth a warning.
	sunk = 0.75
)

// monitor looks at the clock and samples the rates each second, and tells the user what
// they show. It keeps the machine awake unless the user has paused: asleep, it would
// never see a lost pool return or a planned pause end.
func (m *Miner) monitor(ctx context.Context) {
	trends, lastStatus := map[string]trend{}, time.Now()
	var guard awake.Guard
	defer func() { _ = guard.Keep(false) }() // letting go cannot fail
	every(ctx, time.Second, func() {
		m.mu.Lock()
		m.holdRig(hardware.HoldClock, m.plan.Steering.PausesAt(time.Now()))
		interval, paused := m.plan.StatusInterval, m.pausedByUser()
		m.mu.Unlock()
		m.stats.Sample()
		s := m.Snapshot()
		if err := guard.Keep(!paused); err != nil {
			m.options.Log.Warn("this machine cannot be kept from sleeping", "error", err)
		}
		for _, d := range s.Devices {
			t := trends[d.ID]
			t.follow(d, s.Source.Rule, m.options.Log.With("device", d.ID))
			trends[d.ID] = t
		}
		if interval > 0 && time.Since(lastStatus) > interval-time.Second/2 {
			lastStatus = time.Now()
			logStatus(m.options.Log, s)
		}
	})
}

// A trend follows one device's rate under one rule.
type trend struct {
	rule           string
	seconds        int // of unbroken mining
	peak, gatePeak float64
	low, toldSlow  bool
}

func (t *trend) follow(d stats.Device, rule string, log *slog.Logger) {
	if rule != t.rule {
		*t = trend{rule: rule}
	}
	if t.seconds++; d.State != stats.Mining {
		t.seconds = 0
	}
	if d.Algorithm == pow.Episode && t.seconds > 3 && !t.toldSlow && d.Rates.Over10s != nil && *d.Rates.Over10s > 0 {
		t.toldSlow = true
		if seconds := 1 / *d.Rates.Over10s; seconds > slowEpisodeSeconds {
			inTime := "under 0.01%"
			if percent := 100 * math.Exp(-seconds/btxBlockSeconds); percent >= 0.01 {
				inTime = fmt.Sprintf("%.2g%%", percent)
			}
			log.Warn(fmt.Sprintf("too slow to land work: an episode takes about %s and blocks come every %d s, so %s of episodes will finish in time",
				text.Seconds(seconds), btxBlockSeconds, inTime))
		}
	}
	if t.seconds > 60 && d.Rates.Over60s != nil {
		t.compareWithPeak(d, log)
	}
}

// compareWithPeak wants both stages to be slow: a change of difficulty only
// moves time from one to the other.
func (t *trend) compareWithPeak(d stats.Device, log *slog.Logger) {
	rate, gate := *d.Rates.Over60s, *cmp.Or(d.GateRates.Over60s, new(0.0))
	t.peak, t.gatePeak = max(t.peak, rate), max(t.gatePeak, gate)
	switch {
	case !t.low && rate < sunk*t.peak && gate <= sunk*t.gatePeak:
		t.low = true
		unit := d.Algorithm.Unit() + "/s"
		log.Warn("the rate is well below this device's peak", "rate", text.Rate(&rate, unit), "peak", text.Rate(&t.peak, unit),
			"throttled", cmp.Or(d.Throttled, "not reported"))
	case rate > 0.9*t.peak:
		t.low = false
	}
}
