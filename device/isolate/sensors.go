package isolate

import (
	"context"
	"fmt"
	"log/slog"

	"btxminer/device"
	"btxminer/device/sensors"
)

// Sensors is sensors.New with a worker for each card. A worker whose driver hangs still
// answers, and is kept: the system may be unable to kill it, and its successors would pile up.
func Sensors(log *slog.Logger) *SensorReader {
	return &SensorReader{cardWorkers{log: log, idle: map[string]*link{}}}
}

// A SensorReader is a sensors.Reader that can let go of a card.
type SensorReader struct{ cardWorkers }

func (s *SensorReader) Read(ctx context.Context, pci string) (sensors.Reading, error) {
	r, err := s.call(ctx, pci, request{Op: opSense, Card: device.Info{PCI: pci}})
	if err != nil && ctx.Err() != nil {
		err = fmt.Errorf("the sensors of %s do not answer: %w", pci, ctx.Err())
	}
	return r.Reading, err
}
