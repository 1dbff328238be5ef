package nvml

import (
	"errors"
	"fmt"
	"reflect"
	"unsafe"

	"btxminer/device/internal/driver"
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
	return e == ErrNotSupported || e == ErrNoFunction || e == errDeprecated
}

func (e Error) err() error {
	if e == success {
		return nil
	}
	return e
}

type handle uintptr

// A Clock is a clock domain.
type Clock uint32

// The clock domains.
const (
	Graphics Clock = iota
	SM
	Memory
)

const (
	coreSensor   = 0
	manualFan    = 1
	wddm         = 0
	fastestState = 0
)

type temperatureV1 struct {
	version, sensor uint32
	celsius         int32
}

type clockOffsetV1 struct {
	version            uint32
	clock              Clock
	state              uint32
	mhz, lowest, limit int32
}

// versionOne returns the first member of a versioned struct.
func versionOne[T any]() uint32 { return 1<<24 | uint32(unsafe.Sizeof(*new(T))) }

// A process has room for any version of nvmlProcessInfo_t, which has changed size
// between drivers. Only their number is read.
type process [8]uint64

type api struct {
	init, shutdown func() Error
	cardByPCI      func(string, *handle) Error

	capability    func(card handle, major, minor *int32) Error
	driverModel   func(card handle, current, pending *uint32) Error
	temperature   func(card handle, sensor uint32, celsius *uint32) Error
	temperatureV  func(handle, *temperatureV1) Error
	power         func(card handle, milliwatts *uint32) Error
	fanSpeed      func(card handle, percent *uint32) Error
	clock         func(card handle, clock Clock, mhz *uint32) Error
	eventReasons  func(handle, *uint64) Error
	formerReasons func(handle, *uint64) Error
	processes     [3]func(card handle, count *uint32, list *process) Error // newest first

	powerLimit      func(card handle, milliwatts *uint32) Error
	powerLimitRange func(card handle, low, high *uint32) Error
	setPowerLimit   func(card handle, milliwatts uint32) Error

	maxClock                 func(card handle, clock Clock, mhz *uint32) Error
	memoryClocks             func(card handle, count, mhz *uint32) Error
	coreClocks               func(card handle, memoryMHz uint32, count, mhz *uint32) Error
	lockCore, lockMemory     func(card handle, low, high uint32) Error
	unlockCore, unlockMemory func(handle) Error

	curveOffset                   func(card handle, mhz *int32) Error
	curveOffsetRange              func(card handle, low, high *int32) Error
	setCurveOffset                func(card handle, mhz int32) Error
	stateOffsets, setStateOffsets func(handle, *clockOffsetV1) Error

	fans                 func(card handle, count *uint32) Error
	fanRange             func(card handle, low, high *uint32) Error
	fanPolicy, fanTarget func(card handle, fan uint32, value *uint32) Error
	setFan               func(card handle, fan, percent uint32) Error
	releaseFan           func(card handle, fan uint32) Error
}

func (a *api) symbols() []driver.Symbol {
	return []driver.Symbol{
		{Name: "nvmlInit_v2", Func: &a.init},
		{Name: "nvmlShutdown", Func: &a.shutdown},
		{Name: "nvmlDeviceGetHandleByPciBusId_v2", Func: &a.cardByPCI},
		{Name: "nvmlDeviceGetCudaComputeCapability", Func: &a.capability},
		{Name: "nvmlDeviceGetDriverModel", Func: &a.driverModel},
		{Name: "nvmlDeviceGetTemperature", Func: &a.temperature},
		{Name: "nvmlDeviceGetTemperatureV", Func: &a.temperatureV},
		{Name: "nvmlDeviceGetPowerUsage", Func: &a.power},
		{Name: "nvmlDeviceGetFanSpeed", Func: &a.fanSpeed},
		{Name: "nvmlDeviceGetClockInfo", Func: &a.clock},
		{Name: "nvmlDeviceGetCurrentClocksEventReasons", Func: &a.eventReasons},
		{Name: "nvmlDeviceGetCurrentClocksThrottleReasons", Func: &a.formerReasons},
		{Name: "nvmlDeviceGetComputeRunningProcesses_v3", Func: &a.processes[0]},
		{Name: "nvmlDeviceGetComputeRunningProcesses_v2", Func: &a.processes[1]},
		{Name: "nvmlDeviceGetComputeRunningProcesses", Func: &a.processes[2]},
		{Name: "nvmlDeviceGetPowerManagementLimit", Func: &a.powerLimit},
		{Name: "nvmlDeviceGetPowerManagementLimitConstraints", Func: &a.powerLimitRange},
		{Name: "nvmlDeviceSetPowerManagementLimit", Func: &a.setPowerLimit},
		{Name: "nvmlDeviceGetMaxClockInfo", Func: &a.maxClock},
		{Name: "nvmlDeviceGetSupportedMemoryClocks", Func: &a.memoryClocks},
		{Name: "nvmlDeviceGetSupportedGraphicsClocks", Func: &a.coreClocks},
		{Name: "nvmlDeviceSetGpuLockedClocks", Func: &a.lockCore},
		{Name: "nvmlDeviceSetMemoryLockedClocks", Func: &a.lockMemory},
		{Name: "nvmlDeviceResetGpuLockedClocks", Func: &a.unlockCore},
		{Name: "nvmlDeviceResetMemoryLockedClocks", Func: &a.unlockMemory},
		{Name: "nvmlDeviceGetGpcClkVfOffset", Func: &a.curveOffset},
		{Name: "nvmlDeviceGetGpcClkMinMaxVfOffset", Func: &a.curveOffsetRange},
		{Name: "nvmlDeviceSetGpcClkVfOffset", Func: &a.setCurveOffset},
		{Name: "nvmlDeviceGetClockOffsets", Func: &a.stateOffsets},
		{Name: "nvmlDeviceSetClockOffsets", Func: &a.setStateOffsets},
		{Name: "nvmlDeviceGetNumFans", Func: &a.fans},
		{Name: "nvmlDeviceGetMinMaxFanSpeed", Func: &a.fanRange},
		{Name: "nvmlDeviceGetFanControlPolicy_v2", Func: &a.fanPolicy},
		{Name: "nvmlDeviceGetTargetFanSpeed", Func: &a.fanTarget},
		{Name: "nvmlDeviceSetFanSpeed_v2", Func: &a.setFan},
		{Name: "nvmlDeviceSetDefaultFanSpeed_v2", Func: &a.releaseFan},
	}
}

// load binds what the library has. Drivers both add and drop calls, so any that
// is missing answers ErrNoFunction.
func load(name string) (*api, error) {
	a := new(api)
	for _, symbol := range a.symbols() {
		switch err := driver.LoadLibrary(name, []driver.Symbol{symbol}); {
		case errors.Is(err, driver.ErrOldDriver):
			call := reflect.ValueOf(symbol.Func).Elem()
			call.Set(reflect.MakeFunc(call.Type(), func([]reflect.Value) []reflect.Value {
				return []reflect.Value{reflect.ValueOf(ErrNoFunction)}
			}))
		case err != nil:
			return nil, err
		}
	}
	return a, nil
}
