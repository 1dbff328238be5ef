package isolate

import (
	"context"
	"log/slog"
	"os"
	"sync"
	"time"
)

// cardWorkers has a worker for each card's calls to NVML, which is part of the driver.
// That is not the worker that mines, which comes and goes with the card's faults.
type cardWorkers struct {
	log *slog.Logger

	mu   sync.Mutex
	idle map[string]*link // by PCI id; nil once closed
}

func (s *cardWorkers) call(ctx context.Context, pci string, q request) (reply, error) {
	l, err := s.take(pci)
	if err != nil {
		return reply{}, err
	}
	defer s.put(pci, l)

	// A worker that has not answered so soon after ctx has ended is killed.
	answered := make(chan struct{})
	defer close(answered)
	defer context.AfterFunc(ctx, func() {
		select {
		case <-answered:
		case <-time.After(dyingTime):
			l.kill()
		}
	})()
	return l.call(ctx, q, listener{})
}

// take gives a card's worker to one caller.
func (s *cardWorkers) take(pci string) (*link, error) {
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

func (s *cardWorkers) put(pci string, l *link) {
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

// Forget ends the process of a card that is no longer in use.
func (s *cardWorkers) Forget(pci string) {
	s.mu.Lock()
	l := s.idle[pci]
	delete(s.idle, pci)
	s.mu.Unlock()
	if l != nil {
		l.close()
	}
}

func (s *cardWorkers) Close() error {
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
