package miner

import (
	"context"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/sensors"
	"btxminer/internal/rules/pow"
	"btxminer/internal/stats"
)

// A card has sensors and never gets a job.
type card struct {
	device.Engine
	celsius atomic.Int64 // zero hangs the driver
}

func (*card) Info() device.Info              { return device.Info{Backend: "cuda", PCI: "0000:01:00.0", GPU: true} }
func (c *card) Open() (device.Engine, error) { return c, nil }
func (*card) Close() error                   { return nil }

func (c *card) Read(ctx context.Context, _ string) (sensors.Reading, error) {
	if c.celsius.Load() == 0 {
		<-ctx.Done()
		return sensors.Reading{}, ctx.Err()
	}
	return sensors.Reading{Temperature: sensors.Known(float64(c.celsius.Load()))}, nil
}

func TestAHotCardPausesUntilItHasCooled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := new(card)
		m := New(Options{Devices: []device.Device{c}, Sensors: c, TempLimit: 80})
		go func() {
			if err := m.Run(t.Context()); err != nil {
				t.Error(err)
			}
		}()
		for _, step := range []struct {
			celsius int64
			hot     bool
		}{{79, false}, {80, true}, {71, true}, {0, true}, {70, false}, {0, false}} {
			c.celsius.Store(step.celsius)
			time.Sleep(2 * sensorDeadline)
			d := m.Snapshot().Devices[0]
			if (d.State == stats.Hot) != step.hot || (d.Celsius == nil) != (step.celsius == 0) {
				t.Errorf("%+v: got %+v", step, d)
			}
		}
	})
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
		{warnings(pow.Episode, [2]float64{1.4}, [2]float64{1.3}), ""},
		{warnings(pow.Episode, [2]float64{1.4}, [2]float64{0.7}, [2]float64{0.6}), `peak="1.400 episodes/s" throttled=power`},
		{warnings(pow.M31, [2]float64{100, 1e6}, [2]float64{50, 2e6}), ""}, // a rise in difficulty
	} {
		if !strings.Contains(c.got, c.want) || strings.Count(c.got, "\n") != min(len(c.want), 1) {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
