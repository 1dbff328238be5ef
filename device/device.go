// Package device defines what the scheduler needs of a processor. The packages
// below it are the back ends: cpu, cuda, metal and opencl.
package device

import (
	"context"
	"errors"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
)

// ErrUnfit marks a puzzle that a sound device cannot take, for want of memory
// for instance. The device then waits for another job instead of restarting.
var ErrUnfit = errors.New("the device cannot take this work")

// Info describes a device.
type Info = hardware.Info

// A Device is a processor that can be opened for mining, again after a fault.
type Device interface {
	Info() Info
	Open() (Engine, error)
}

// An Engine is an open device. Calls to it never overlap one another, nor any
// call to its lanes.
type Engine interface {
	// Load readies the device for a valid puzzle and returns the lanes that
	// work on it, each of which may run on a goroutine of its own. They stay
	// usable until the next Load. What the last puzzle shares with this one
	// (buffers, fixed matrices, a table) is kept, so loading is cheap as a rule.
	Load(ctx context.Context, puzzle pow.Puzzle, options LoadOptions) ([]Lane, error)
	Close() error
}

// LoadOptions say how a puzzle will be used.
type LoadOptions struct {
	// Brief is set when only a few nonces will be tried, so that no table is
	// worth building.
	Brief bool
	// Progress, if set, hears of long tasks in Load and in the lanes, several
	// times a second and from any goroutine. The watchdog counts it as a sign of life.
	Progress func(Progress)
}

// Report passes p on to the Progress function, if there is one.
func (o LoadOptions) Report(p Progress) {
	if o.Progress != nil {
		o.Progress(p)
	}
}

// Progress tells how far a long task has come.
type Progress = hardware.Progress

// A Lane is a Multiplier for a pow.TwoStage puzzle and a Searcher for any other.
// Its methods return ctx's error promptly once ctx ends.
type Lane interface {
	// Batch is the number of nonces that fills the lane: for a Multiplier, the
	// number to multiply at once. Calls take fewer or more, too.
	Batch() int
}

// A NamedLane tells which of a device's kernels it computes with.
type NamedLane interface {
	Lane
	Kernel() string
}

// A Searcher finishes digests on the device.
type Searcher interface {
	Lane
	// Search calls found for every nonce of the span whose digest meets the
	// target, however many there are, and returns how many nonces it tried.
	Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error)
}

// A Multiplier runs the two stages of a pow.TwoStage puzzle.
type Multiplier interface {
	Lane
	// Gate appends to passed, in ascending order, every nonce of the span that
	// the puzzle admits, and returns how many nonces it scanned.
	Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error)
	// Multiply publishes the words of each nonce, gated or not, before it returns.
	Multiply(ctx context.Context, nonces []uint64, ring Ring) error
}

// A Ring lends out the buffers that carry words to the hashers.
type Ring interface {
	// Fill waits for a free buffer of the puzzle's WordBytes, lets write fill
	// it, and publishes it as the nonce's words unless write fails.
	Fill(ctx context.Context, nonce uint64, write func(words []byte) error) error
}
