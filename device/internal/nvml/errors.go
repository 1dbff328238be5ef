package nvml

import (
	"errors"
	"fmt"
)

// An Error is a result of NVML other than success.
type Error int32

// The errors that callers tell apart.
const (
	success Error = 0

	ErrInvalidArgument Error = 2
	ErrNotSupported    Error = 3
	ErrNoPermission    Error = 4
	ErrNotFound        Error = 6
	errTooSmall        Error = 7
	ErrNoDriver        Error = 9
	ErrNoFunction      Error = 13
	ErrLost            Error = 15
	errOtherVersion    Error = 25
	errDeprecated      Error = 26
)

var meanings = map[Error]string{
	ErrInvalidArgument: "the driver refuses the value",
	ErrNotSupported:    "the card does not support it",
	ErrNoPermission:    "it takes root, or an administrator on Windows",
	ErrNotFound:        "NVIDIA's driver does not know the card",
	8:                  "a power cable of the card is loose",
	ErrNoDriver:        "NVIDIA's driver is not loaded",
	ErrNoFunction:      "this driver lacks the call; update it",
	ErrLost:            "the card has fallen off the bus",
	16:                 "the card needs a reset",
	17:                 "the system or the container blocks access to the card",
	18:                 "the loaded driver and its library differ in version; reboot",
	errOtherVersion:    "this driver wants another version of the call",
	errDeprecated:      "this driver has dropped the call",
}

func (e Error) Error() string {
	if meaning, known := meanings[e]; known {
		return fmt.Sprintf("%s (NVML error %d)", meaning, int32(e))
	}
	return fmt.Sprintf("NVML error %d", int32(e))
}

// Is takes every way of saying that a call is not to be had for errors.ErrUnsupported.
func (e Error) Is(target error) bool { return target == errors.ErrUnsupported && e.unavailable() }

func (e Error) unavailable() bool {
	return e == ErrNotSupported || e == ErrNoFunction || e == errOtherVersion || e == errDeprecated
}

func (e Error) err() error {
	if e == success {
		return nil
	}
	return e
}
