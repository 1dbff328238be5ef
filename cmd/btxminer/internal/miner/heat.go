package miner

import (
	"context"
	"time"

	"btxminer/device"
	"btxminer/device/sensors"
)

const (
	sensorInterval = 2 * time.Second
	sensorDeadline = 10 * time.Second
	coolBy         = 10 // °C below the limit at which a card resumes
)

// watchSensors reads a card on a goroutine of its own, since a driver can take
// seconds to answer, and pauses the card while it is too hot.
func (m *Miner) watchSensors(ctx context.Context, i int, info device.Info) {
	log, limit := m.options.Log.With("device", info.ID()), float64(m.options.TempLimit)
	var hot, shared, blind bool
	every(ctx, sensorInterval, func() {
		deadline, cancel := context.WithTimeout(ctx, sensorDeadline)
		defer cancel()
		reading, err := m.options.Sensors.Read(deadline, info.PCI)
		if ctx.Err() != nil {
			return
		}
		m.stats.Meter(i).Sense(reading)
		if reading.Shared && !shared {
			log.Warn("another program is computing on this card")
		}
		shared = reading.Shared

		if !reading.Temperature.Known && !blind && limit > 0 {
			if err == nil {
				err = sensors.ErrNoSensors
			}
			log.Warn("the temperature cannot be read, so its limit is not watched (--temp-limit cannot act)", "error", err)
		}
		switch celsius := reading.Temperature.Value; {
		case !reading.Temperature.Known || limit == 0:
		case !hot && celsius >= limit:
			hot = true
			log.Warn("too hot; pausing", "celsius", celsius, "resumes_at", limit-coolBy)
			m.scheduler.SetHot(i, true)
		case hot && celsius <= limit-coolBy:
			hot = false
			log.Info("cooled; resuming", "celsius", celsius)
			m.scheduler.SetHot(i, false)
		}
		blind = !reading.Temperature.Known
	})
}
