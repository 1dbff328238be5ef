package miner

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/hardware"
)

const (
	sensorInterval = 2 * time.Second
	sensorDeadline = 10 * time.Second
	coolBy         = 10 // °C below the limit at which a card resumes
)

// watchSensors reads a card on a goroutine of its own, since a driver can take
// seconds to answer, and holds the card while it is too hot.
func (m *Miner) watchSensors(ctx context.Context, c *card) {
	info, meter := c.Info(), m.stats.Meter(c.number)
	defer m.options.Sensors.Forget(info.PCI)
	log := m.options.Log.With("device", info.ID())
	core, memory := thermostat{flag: "--temp-limit", log: log}, thermostat{flag: "--memory-temp-limit", log: log.With("part", "memory")}
	var shared bool
	every(ctx, sensorInterval, func() {
		deadline, cancel := context.WithTimeout(ctx, sensorDeadline)
		defer cancel()
		reading, err := m.options.Sensors.Read(deadline, info.PCI)
		m.mu.Lock()
		defer m.mu.Unlock()
		if ctx.Err() != nil {
			return
		}
		meter.Sense(reading)
		if reading.Shared && !shared {
			log.Warn("another program is computing on this card")
		}
		shared = reading.Shared
		core.take(reading.Temperature, c.Settings.TempLimit, err)
		memory.take(reading.MemoryTemperature, c.Settings.Overclock[overclock.MemoryTempLimit].N, err)
		m.hold(c, hardware.HoldHeat, core.hot || memory.hot)
		m.options.Overclock.Observe(info, reading, len(c.holds) > 0)
	})
}

// A thermostat is hot from when a temperature reaches its limit until it is well below.
type thermostat struct {
	flag       string
	log        *slog.Logger
	hot, blind bool
}

// take follows a reading, and the error that came with it. A limit of zero is none.
func (t *thermostat) take(celsius hardware.Value, limit int, err error) {
	blind := limit > 0 && !celsius.Known
	if blind && !t.blind {
		t.log.Warn("the temperature cannot be read, so its limit is not watched ("+t.flag+" cannot act)", "error", cmp.Or(err, sensors.ErrNoSensors))
	}
	switch t.blind = blind; {
	case limit == 0:
		t.hot = false
	case blind:
	case !t.hot && celsius.Value >= float64(limit):
		t.hot = true
		t.log.Warn("too hot; pausing", "celsius", celsius.Value, "resumes_at", limit-coolBy)
	case t.hot && celsius.Value <= float64(limit-coolBy):
		t.hot = false
		t.log.Info("cooled; resuming", "celsius", celsius.Value)
	}
}
