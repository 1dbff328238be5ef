package gpu

import (
	"errors"
	"log/slog"
	"time"

	"btxminer/device/internal/driver"
)

// A Session is what an algorithm has of its GPU. It owns the memory that it
// hands out and takes it back when the algorithm changes, so an algorithm's
// Close has nothing to free.
type Session struct {
	Queue   driver.Context
	Facts   driver.Facts
	Options Options
	// Now reads the clock that times kernels, which may tick as seldom as every 15.6 ms.
	Now func() time.Time

	intensity *Intensity
	programs  map[string]driver.Program
	buffers   map[*Buffer]struct{}
	readbacks map[*Readback]struct{}
	pacer     pacer
}

// NewSession is for the thread that opened the queue.
func NewSession(queue driver.Context, facts driver.Facts, options Options) *Session {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	return &Session{
		Queue:     queue,
		Facts:     facts,
		Options:   options,
		Now:       time.Now,
		intensity: NewIntensity(options.Intensity),
		programs:  map[string]driver.Program{},
		buffers:   map[*Buffer]struct{}{},
		readbacks: map[*Readback]struct{}{},
	}
}

// Kernels fills in the named kernels of a program, which it compiles only once.
func (s *Session) Kernels(program string, wanted map[string]*driver.Kernel) error {
	compiled, err := s.Program(program)
	if err != nil {
		return err
	}
	for name, kernel := range wanted {
		if *kernel, err = compiled.Kernel(name); err != nil {
			return err
		}
	}
	return nil
}

func (s *Session) Program(name string) (driver.Program, error) {
	if program, ok := s.programs[name]; ok {
		return program, nil
	}
	code, err := s.Facts.Code(name)
	if err != nil {
		return nil, err
	}
	program, err := s.Queue.Compile(name, code)
	if err != nil {
		return nil, err
	}
	s.programs[name] = program
	return program, nil
}

// Launch queues a kernel on the session's buffers.
func (s *Session) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...*Buffer) error {
	memory := make([]driver.Buffer, len(buffers))
	for i, b := range buffers {
		memory[i] = b.Buffer
	}
	return s.Queue.Launch(kernel, grid, scalars, memory...)
}

// Drain waits for all queued work and drops the copies that nobody collected.
func (s *Session) Drain() error {
	err := s.Queue.Finish()
	for r := range s.readbacks {
		if r.pending {
			if _, failure := r.Wait(); err == nil {
				err = failure
			}
		}
	}
	return err
}

func (s *Session) close() error {
	err := s.Drain()
	s.FreeAll()
	return errors.Join(err, s.Queue.Close())
}
