package isolate

import (
	"context"
	"encoding/gob"
	"errors"

	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/device/gpus"
	"btxminer/device/overclock"
	"btxminer/device/sensors"
	"btxminer/internal/rules/pow"
)

func init() {
	for _, a := range algorithms.All() {
		gob.Register(a.Puzzle)
	}
}

// An op is what a request asks for. The comments name the members that it uses.
type op int

const (
	opList      op = iota // Card.Backend, Options
	opOpen                // Card, Options
	opLoad                // Puzzle, Brief
	opSearch              // Span, Target
	opGate                // Span
	opMultiply            // Nonces, whose words come back
	opFinish              // Nonces, Target: only hits come back
	opSense               // Card.PCI
	opOverclock           // Overclock
	opCancel              // ends the context of the request before it, and has no reply
	opIntensity           // Intensity: leaves the request before it running, and has no reply
)

// A request goes to a worker, which serves one at a time.
type request struct {
	Op        op
	Card      device.Info
	Options   []byte // gpus.Options as JSON, since gob refuses their logger
	Puzzle    pow.Puzzle
	Brief     bool
	Span      pow.Span
	Target    pow.Number
	Nonces    []uint64
	Intensity int
	Overclock overclock.Request
}

// A message comes from a worker, with one member set. An empty one says only
// that the worker is computing.
type message struct {
	Log      *entry
	Progress *device.Progress
	Hit      *pow.Hit
	Words    *words
	Reply    *reply
}

type words struct {
	Nonce uint64
	Bytes []byte
}

// A reply ends a call.
type reply struct {
	Failure   *failure
	Cards     []listed
	Count     uint64 // of nonces tried or scanned
	Passed    []uint64
	Reading   sensors.Reading
	Overclock overclock.Reply
	// The lane as the call has left it.
	Batch  int
	Kernel string
}

type listed struct {
	Info     device.Info
	Unusable *failure
}

// A failure is an error that has crossed the pipe, and is still what callers test for.
type failure struct {
	Text                                      string
	Unfit, NotInstalled, NoSensors, Cancelled bool
}

func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	return &failure{
		Text:         err.Error(),
		Unfit:        errors.Is(err, device.ErrUnfit),
		NotInstalled: errors.Is(err, gpus.ErrNotInstalled),
		NoSensors:    errors.Is(err, sensors.ErrNoSensors),
		Cancelled:    errors.Is(err, context.Canceled),
	}
}

func (f *failure) Error() string { return f.Text }

func (f *failure) Is(target error) bool {
	return f.Unfit && target == device.ErrUnfit || f.NotInstalled && target == gpus.ErrNotInstalled || f.NoSensors && target == sensors.ErrNoSensors
}

// err keeps a nil failure from becoming an error that is not nil.
func (f *failure) err() error {
	if f == nil {
		return nil
	}
	return f
}
