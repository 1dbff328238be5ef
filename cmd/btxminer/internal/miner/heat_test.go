package miner

import (
	"context"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/device"
	"btxminer/device/sensors"
)

// A namelessCard has no PCI id, like any of Apple's.
type namelessCard struct{ card }

func (*namelessCard) Info() device.Info { return device.Info{Backend: "metal", GPU: true} }

func TestACardWithoutSensorsDrawsOneWarning(t *testing.T) {
	for limit, want := range map[int]int{90: 1, 0: 0} {
		synctest.Test(t, func(t *testing.T) {
			var log strings.Builder
			ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
			defer cancel()
			m := New(Options{Devices: []device.Device{new(namelessCard)}, Sensors: sensors.New(), TempLimit: limit, Log: slog.New(slog.NewTextHandler(&log, nil))})
			if err := m.Run(ctx); err != nil || strings.Count(log.String(), "--temp-limit cannot act") != want {
				t.Errorf("with a limit of %d, error %v and this log:\n%s", limit, err, &log)
			}
		})
	}
}
