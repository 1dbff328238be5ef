package overclock

import (
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"syscall"

	"btxminer/device"
	"btxminer/device/internal/nvml"
)

// A Driver makes one call on a card. Its error means that there was no reply.
// It remembers nothing, so that its process may be replaced at any time.
type Driver interface {
	Do(context.Context, Request) (Reply, error)
}

// A Request inspects a control, unless it has a value to set or a state to restore.
type Request struct {
	Card    device.Info
	Setting Setting
	Value   Value
	State   State
}

// A State is what a control holds, in its vendor's terms.
type State []int

// A Range is what an inspection finds.
type Range struct {
	Low, High int
	State     State
}

// A Reply ends a Request.
type Reply struct {
	Range   Range
	Failure *Failure
}

// A Failure is an error that can cross from one process to another.
type Failure struct {
	Text string
	Kind FailureKind
}

// FailureKind tells a card's fault from a mistake in what was asked of it.
type FailureKind int

// The kinds of failure.
const (
	OutOfOrder FailureKind = iota
	Unsupported
	Refused // the value
	Denied  // for want of rights
)

func (f *Failure) Error() string { return f.Text }

func kindOf(err error) FailureKind {
	if failure, ok := errors.AsType[*Failure](err); ok {
		return failure.Kind
	}
	return OutOfOrder
}

func failureOf(err error) *Failure {
	result, fromNVML := errors.AsType[nvml.Error](err)
	is := func(target error) bool { return errors.Is(err, target) }
	switch {
	case err == nil:
		return nil
	case is(errors.ErrUnsupported):
		return &Failure{err.Error(), Unsupported}
	case is(nvml.ErrNoPermission) || is(fs.ErrPermission):
		return &Failure{err.Error(), Denied}
	case fromNVML && result != nvml.ErrInvalidArgument,
		slices.ContainsFunc([]error{syscall.EIO, syscall.ENODEV, syscall.EBUSY, syscall.ETIME}, is):
		return &Failure{err.Error(), OutOfOrder}
	}
	return &Failure{err.Error(), Refused}
}

// lacking says why a card does not have a control.
type lacking string

func (l lacking) Error() string      { return string(l) }
func (lacking) Is(target error) bool { return target == errors.ErrUnsupported }

// A control is a vendor's means to change one setting of one card.
type control struct {
	inspect func() (Range, error)
	set     func(Value) error
	restore func(State) error // which is never empty
}

// InProcess returns the driver that calls NVML and sysfs itself, and blocks as they do.
func InProcess() Driver { return machine{nvml.Installed(), "/sys/bus/pci/devices"} }

// A machine keeps its hold on NVML until the process ends: without persistence mode,
// the driver forgets the settings of a card that nobody holds.
type machine struct {
	nvml       *nvml.Library
	pciDevices string
}

func (m machine) Do(_ context.Context, q Request) (r Reply, _ error) {
	c, err := m.control(q.Card, q.Setting)
	switch {
	case err != nil:
	case q.Value.asked():
		err = c.set(q.Value)
	case len(q.State) > 0:
		err = c.restore(q.State)
	default:
		r.Range, err = c.inspect()
	}
	r.Failure = failureOf(err)
	return r, nil
}

func (m machine) control(info device.Info, s Setting) (control, error) {
	if info.PCI == "" {
		return control{}, lacking("the driver gives no PCI id to find the card by")
	}
	if radeon := amd(filepath.Join(m.pciDevices, strings.ToLower(info.PCI))); info.Backend != "cuda" && radeon.present() {
		return radeon.control(s)
	}
	card, err := m.nvml.Card(info.PCI)
	if nvml.Foreign(err) {
		err = lacking("only NVIDIA's cards with the driver's NVML library, and AMD's on Linux, can be tuned")
	}
	return nvidia{card}.control(s), err
}
