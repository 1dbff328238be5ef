package miner

import (
	"log/slog"
	"strings"
	"testing"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

func TestTheStatusHasALineForEachCard(t *testing.T) {
	var log strings.Builder
	logStatus(slog.New(slog.NewTextHandler(&log, nil)), stats.Snapshot{Devices: []stats.Device{
		{
			ID: "cuda:0", State: stats.Mining, Algorithm: pow.Episode, Rates: stats.Rates{Over10s: new(1.4)}, Shares: stats.Shares{Accepted: 7},
			Celsius: new(61.0), FanPercent: new(70.0), Watts: new(249.6), TriesPerJoule: new(0.0056),
		},
		{ID: "metal:1", State: stats.Paused, Holds: []hardware.Hold{hardware.HoldClock}},
	}})
	for _, want := range []string{
		`msg=efficiency device=cuda:0 watts=250 per_joule="0.0056`,
		`msg=card device=cuda:0 state=mining rate="1.400 episodes/s" celsius=61 fan_percent=70 watts=250 accepted=7`,
		`msg=card device=metal:1 state=paused holds=clock accepted=0`,
	} {
		if !strings.Contains(log.String(), want) {
			t.Errorf("no %s in %s", want, &log)
		}
	}
}

func warnings(kind pow.Kind, minutes ...[2]float64) string {
	var log strings.Builder
	var t trend
	for _, rates := range minutes {
		d := stats.Device{State: stats.Mining, Algorithm: kind, Throttled: "power"}
		d.Rates.Over10s, d.Rates.Over60s, d.GateRates.Over60s = &rates[0], &rates[0], &rates[1]
		for range 62 {
			t.follow(d, "rule", slog.New(slog.NewTextHandler(&log, nil)))
		}
	}
	return log.String()
}

func TestTrendsAreReportedOnce(t *testing.T) {
	for _, c := range []struct{ got, want string }{
		{warnings(pow.Episode, [2]float64{1.0 / 360}), "an episode takes about 6m0s and blocks come every 90 s, so 1.8% of episodes"},
		{warnings(pow.Episode, [2]float64{1.0 / 9000}), "so under 0.01% of episodes"},
		{warnings(pow.Episode, [2]float64{1.4}, [2]float64{1.3}), ""},
		{warnings(pow.Episode, [2]float64{1.4}, [2]float64{0.7}, [2]float64{0.6}), `peak="1.400 episodes/s" throttled=power`},
		{warnings(pow.M31, [2]float64{100, 1e6}, [2]float64{50, 2e6}), ""}, // a rise in difficulty
	} {
		if !strings.Contains(c.got, c.want) || strings.Count(c.got, "\n") != min(len(c.want), 1) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
