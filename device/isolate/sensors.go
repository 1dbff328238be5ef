package isolate

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"

	"btxminer/device"
	"btxminer/device/sensors"
)

// Sensors is sensors.New with a worker for each card, since NVML is part of the driver.
// That is not the worker that mines, which comes and goes with the card's faults.
func Sensors(log *slog.Logger) *SensorReader {
	return &SensorReader{log: log, idle: map[string]*link{}}
}

// A SensorReader is a sensors.Reader that can let go of a card.
type SensorReader struct {
	log *slog.Logger

	mu   sync.Mutex
	idle map[string]*link // by PCI id; nil once closed
}

func (s *SensorReader) Read(ctx context.Context, pci string) (sensors.Reading, error) {
	l, err := s.take(pci)
	if err != nil {
		return sensors.Reading{}, err
	}
	defer s.put(pci, l)

	// A worker whose driver hangs still answers, and is kept: the system may be unable
	// to kill it, and then its successors would pile up. Only a frozen one is killed.
	answered := make(chan struct{})
	defer close(answered)
	defer context.AfterFunc(ctx, func() {
		select {
		case <-answered:
		case <-time.After(dyingTime):
			l.kill()
		}
	})()
	r, err := l.call(ctx, request{Op: opSense, Card: device.Info{PCI: pci}}, listener{})
	if err != nil && ctx.Err() != nil {
		err = fmt.Errorf("the sensors of %s do not answer: %w", pci, ctx.Err())
	}
	return r.Reading, err
}

// take gives a card's worker to one caller.
func (s *SensorReader) take(pci string) (*link, error) {
	s.mu.Lock()
	l, closed := s.idle[pci], s.idle == nil
	delete(s.idle, pci)
	s.mu.Unlock()
	switch {
	case closed:
		return nil, os.ErrClosed
	case l != nil:
		return l, nil
	}
	return spawn(s.log)
}

func (s *SensorReader) put(pci string, l *link) {
	s.mu.Lock()
	kept := l.broken == nil && s.idle != nil && s.idle[pci] == nil
	if kept {
		s.idle[pci] = l
	}
	s.mu.Unlock()
	if !kept {
		l.close()
	}
}

// Forget ends the process of a card that is no longer read.
func (s *SensorReader) Forget(pci string) {
	s.mu.Lock()
	l := s.idle[pci]
	delete(s.idle, pci)
	s.mu.Unlock()
	if l != nil {
		l.close()
	}
}

func (s *SensorReader) Close() error {
	s.mu.Lock()
	idle := s.idle
	s.idle = nil
	s.mu.Unlock()
	var all sync.WaitGroup
	for _, l := range idle {
		all.Go(l.close)
	}
	all.Wait()
	return nil
}
