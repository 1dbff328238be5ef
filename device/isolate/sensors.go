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
func Sensors(log *slog.Logger) sensors.Reader {
	return &sensorWorkers{log: log, idle: map[string]*link{}}
}

type sensorWorkers struct {
	log *slog.Logger

	mu   sync.Mutex
	idle map[string]*link // by PCI id; nil once closed
}

func (s *sensorWorkers) Read(ctx context.Context, pci string) (sensors.Reading, error) {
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
func (s *sensorWorkers) take(pci string) (*link, error) {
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

func (s *sensorWorkers) put(pci string, l *link) {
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

func (s *sensorWorkers) Close() error {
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
