package cuda

import (
	"bytes"
	"errors"
	"fmt"
	"unsafe"

	"btxminer/device/internal/driver"
)

// A result is what a CUDA call returns.
type result int32

const (
	success            result = 0
	outOfMemory        result = 2
	stubLibrary        result = 34
	needsNewerDriver   result = 36 // of drivers after 12.9
	deviceUnavailable  result = 46
	noDevice           result = 100
	uncorrectableECC   result = 214
	noJITCompiler      result = 221
	unsupportedPTX     result = 222
	illegalAddress     result = 700
	launchTimeout      result = 702
	contextDestroyed   result = 709
	hardwareStack      result = 714
	illegalInstruction result = 715
	misalignedAddress  result = 716
	wrongAddressSpace  result = 717
	invalidPC          result = 718
	launchFailed       result = 719
	driverMismatch     result = 803
	noForwardSupport   result = 804
	unknownFailure     result = 999
)

// errNoCard is driver.ErrNotInstalled in other words: a machine that has the
// library and no card draws no warning.
type errNoCard struct{}

func (errNoCard) Error() string { return "the NVIDIA driver finds no card" }
func (errNoCard) Unwrap() error { return driver.ErrNotInstalled }

// kind returns the failure that a result stands for, if it is a known one.
func (r result) kind() error {
	switch r {
	case outOfMemory:
		return driver.ErrOutOfMemory
	case noDevice:
		return errNoCard{}
	case stubLibrary:
		return errors.New("libcuda is the CUDA toolkit's stub, not a driver")
	case needsNewerDriver, unsupportedPTX, noForwardSupport:
		return driver.ErrOldDriver
	case uncorrectableECC, illegalAddress, launchTimeout, contextDestroyed, hardwareStack, illegalInstruction,
		misalignedAddress, wrongAddressSpace, invalidPC, launchFailed, unknownFailure:
		return driver.ErrDeviceLost
	default:
		return nil
	}
}

// hint gives the usual cause of the results whose names do not.
func (r result) hint() string {
	switch r {
	case noDevice:
		return "; its kernel modules may not be loaded, or CUDA_VISIBLE_DEVICES hides the cards"
	case stubLibrary:
		return "; take its stubs directory off the library path"
	case deviceUnavailable:
		return "; another program has the card to itself"
	case noJITCompiler:
		return "; the driver's PTX compiler (libnvidia-ptxjitcompiler) is missing"
	case launchTimeout:
		return "; the display's watchdog stopped a kernel"
	case driverMismatch:
		return "; the driver's library and kernel module differ, so reboot after an update"
	default:
		return ""
	}
}

// check returns nil for success, and otherwise an error that says what failed.
func (cu *api) check(r result, doing string) error {
	if r == success {
		return nil
	}
	if kind := r.kind(); kind != nil {
		return fmt.Errorf("%w (%s: %s%s)", kind, doing, cu.name(r), r.hint())
	}
	return fmt.Errorf("%s: %s%s", doing, cu.name(r), r.hint())
}

func (cu *api) name(r result) string {
	var name *byte
	if cu.getErrorName(r, &name) != success || name == nil {
		return fmt.Sprintf("CUDA error %d", r)
	}
	n := 0
	for *(*byte)(unsafe.Add(unsafe.Pointer(name), n)) != 0 {
		n++
	}
	return string(unsafe.Slice(name, n))
}

// cString returns the text that a call left in a buffer.
func cString(buffer []byte) string {
	text, _, _ := bytes.Cut(buffer, []byte{0})
	return string(bytes.TrimSpace(text))
}
