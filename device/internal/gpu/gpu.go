// Package gpu mines on any device that has a driver. Each algorithm is a package
// below it; this engine gives them a locked thread, programs, memory, launches
// of a steady length, and errors that a user can act on.
package gpu

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"

	"btxminer/device"
	"btxminer/device/internal/driver"
	"btxminer/internal/rules/pow"
)

// Options configure a GPU.
type Options struct {
	// Intensity is the share of the time for which the device is kept busy at
	// first, from 1 to 100. Lower values also shorten launches. Zero means 100.
	Intensity int
	// Patience becomes that of the card's Info.
	Patience int
	// TableMemory caps an Autolykos table, in bytes. Zero leaves it to the
	// memory there is, and a negative value forbids a table.
	TableMemory int64
	// NoTensorCores keeps the episode off the matrix units.
	NoTensorCores bool
	// Kernel names the episode's kernel, or one for each product as UP,DOWN,ATTENTION.
	// Empty leaves the choice to the card.
	Kernel string
	// CacheDir is where that choice is kept. Empty means nowhere.
	CacheDir string
	Log      *slog.Logger
}

// An Algorithm is the host's side of one kind of puzzle.
type Algorithm struct {
	Kind pow.Kind
	New  func(*Session) device.Engine

	// The rest is for an algorithm that chooses among kernels. Kernel names the
	// choice before the card is open, and fails if the options ask for the impossible.
	Kernel   func(driver.Facts, Options) (string, error)
	Autotune func(context.Context, *Session, device.LoadOptions) (Timings, error)
}

// New returns a driver's device as one that mines the algorithms.
func New(hardware driver.Device, options Options, algorithms ...Algorithm) device.Device {
	c := card{hardware, hardware.Facts(), options, algorithms, NewIntensity(options.Intensity)}
	c.facts.Patience = options.Patience
	for _, algorithm := range algorithms {
		if algorithm.Kernel != nil && c.facts.Unusable == nil {
			c.facts.Kernel, c.facts.Unusable = algorithm.Kernel(c.facts, options)
		}
	}
	return c
}

// Unusable says why a device from New cannot mine, or is nil.
func Unusable(d device.Device) error { return Explain(d.(card).facts.Unusable) }

// IntensityOf returns the intensity that the engines of a device from New follow.
func IntensityOf(d device.Device) *Intensity { return d.(card).intensity }

type card struct {
	hardware   driver.Device
	facts      driver.Facts
	options    Options
	algorithms []Algorithm
	intensity  *Intensity
}

func (c card) Info() device.Info { return c.facts.Info }

func (c card) Open() (device.Engine, error) {
	if err := Unusable(c); err != nil {
		return nil, err
	}
	e := &engine{thread: startThread(), algorithms: c.algorithms}
	err := e.thread.run(func() error {
		queue, err := c.hardware.Open()
		e.session = NewSession(queue, c.facts, c.options)
		e.session.intensity = c.intensity
		return err
	})
	if err != nil {
		e.thread.stop()
		return nil, Explain(err)
	}
	e.current.New = e.newAlgorithm
	return e, nil
}

// An engine is an open GPU. It moves every call onto the GPU's thread, so the
// Algorithms and their lanes are plain sequential code.
type engine struct {
	thread     *thread
	session    *Session
	algorithms []Algorithm
	current    device.Switch
	hashers    hashers
}

// newAlgorithm takes back the last algorithm's memory and starts the next.
func (e *engine) newAlgorithm(kind pow.Kind) (device.Engine, error) {
	e.session.FreeAll()
	for _, algorithm := range e.algorithms {
		if algorithm.Kind == kind {
			return algorithm.New(e.session), nil
		}
	}
	return nil, fmt.Errorf("%w: no GPU kernels for %s", device.ErrUnfit, kind)
}

// call runs work on the GPU's thread and leaves the queue empty, however the
// work ends.
func (e *engine) call(ctx context.Context, work func() error) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	return Explain(e.thread.run(func() error {
		err := work()
		// A fault outranks the cancellation that it may hide behind.
		if fault := e.session.Drain(); fault != nil && (err == nil || errors.Is(err, ctx.Err())) {
			return fault
		}
		return err
	}))
}

func (e *engine) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	var lanes []device.Lane
	err := e.call(ctx, func() (err error) {
		lanes, err = e.current.Load(ctx, puzzle, options)
		return err
	})
	if err != nil {
		return nil, err
	}
	bound := make([]device.Lane, len(lanes))
	for i, lane := range lanes {
		bound[i] = e.bind(lane, puzzle)
	}
	return bound, nil
}

func (e *engine) Close() error {
	if e.thread == nil {
		return nil
	}
	err := e.thread.run(func() error { return errors.Join(e.current.Close(), e.session.close()) })
	e.thread.stop()
	e.thread = nil
	return Explain(err)
}

// Explain adds to a driver's error what the user can do about it.
func Explain(err error) error {
	switch {
	case errors.Is(err, driver.ErrOutOfMemory):
		return fmt.Errorf("%w: %w; %s", device.ErrUnfit, err, memoryAdvice(runtime.GOOS))
	case errors.Is(err, driver.ErrOldDriver):
		return fmt.Errorf("%w; update the graphics driver", err)
	case errors.Is(err, driver.ErrDeviceLost):
		return fmt.Errorf("%w; check the card's overclock, power and riser, and lower --intensity if it drives a display", err)
	}
	return err
}

func memoryAdvice(system string) string {
	const advice = "close other programs that use the card"
	if system == "windows" { // which backs a card's memory with the page file
		return advice + ", and make the page file (virtual memory) at least as large as the memory of all the cards together"
	}
	return advice
}
