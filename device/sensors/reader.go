package sensors

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"btxminer/device/internal/nvml"
	"btxminer/internal/hardware"
)

// A source is one way of reading cards. It answers ErrNoSensors for a card that
// is not its own, and may block for as long as a driver does.
type source interface {
	read(pci string) (Reading, error)
	close() error
}

// New returns a Reader for every kind of card. It touches no driver until the
// first Read.
func New() Reader {
	return newReader(newHwmon(os.DirFS("/sys/bus/pci/devices")), nvidia{nvml.Installed()})
}

type reader struct {
	sources []source

	mu      sync.Mutex
	running map[string]*sample
	closed  bool
}

// A sample is a read under way. Everyone who asks for the card meanwhile shares
// it, so a driver that hangs holds one goroutine for each card and no more.
type sample struct {
	done    chan struct{}
	reading Reading
	err     error
}

func newReader(sources ...source) *reader {
	return &reader{sources: sources, running: map[string]*sample{}}
}

func (r *reader) Read(ctx context.Context, pci string) (Reading, error) {
	if pci == "" {
		return Reading{}, fmt.Errorf("%w: the driver gives no PCI id to find the card by", ErrNoSensors)
	}
	id, ok := hardware.ParsePCI(pci)
	if !ok {
		return Reading{}, fmt.Errorf("%w: %q is not a PCI id", ErrNoSensors, pci)
	}
	s, err := r.start(id)
	if err != nil {
		return Reading{}, err
	}
	select {
	case <-s.done:
		return s.reading, s.err
	case <-ctx.Done():
		return Reading{}, fmt.Errorf("the sensors of %s do not answer: %w", id, ctx.Err())
	}
}

func (r *reader) start(pci string) (*sample, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return nil, os.ErrClosed
	}
	if s := r.running[pci]; s != nil {
		return s, nil
	}
	s := &sample{done: make(chan struct{})}
	r.running[pci] = s
	go func() {
		defer close(s.done)
		for _, from := range r.sources {
			if s.reading, s.err = from.read(pci); !errors.Is(s.err, ErrNoSensors) {
				break
			}
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.running, pci)
	}()
	return s, nil
}

// closeTime is how long a stop waits for a driver to let go.
const closeTime = time.Second

// Close leaves the sources open if a read is still inside one: to shut a
// library down under it would crash the process, and to wait could hang it.
func (r *reader) Close() error {
	r.mu.Lock()
	idle := !r.closed && len(r.running) == 0
	r.closed = true
	r.mu.Unlock()
	if !idle {
		return nil
	}
	done := make(chan error, 1)
	go func() {
		var err error
		for _, s := range r.sources {
			err = errors.Join(err, s.close())
		}
		done <- err
	}()
	select {
	case err := <-done:
		return err
	case <-time.After(closeTime):
		return fmt.Errorf("closing the sensors: %w", os.ErrDeadlineExceeded)
	}
}
