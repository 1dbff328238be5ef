package nvml

import (
	"encoding/binary"
	"math"
	"slices"
)

// A binding is a way into the library: our loader, or NVIDIA's go-nvml. It is asked
// only for calls that the library has.
type binding interface {
	start() Error
	stop() Error
	card(pci string) (handle, Error)
}

// A handle makes calls on one card. Their arguments are as listed below.
type handle interface {
	get(c call, args ...int) (Level, Error)
	set(c call, args ...int) Error
}

// A Level is a figure and its bounds, as far as a call gives them.
type Level struct{ Now, Low, High int }

// A call is the name of one of NVML's functions.
type call string

const (
	initialize call = "nvmlInit_v2"
	shutdown   call = "nvmlShutdown"
	cardByPCI  call = "nvmlDeviceGetHandleByPciBusId_v2"
)

// Calls that give a figure.
const (
	capability         call = "nvmlDeviceGetCudaComputeCapability" // the major number
	driverModel        call = "nvmlDeviceGetDriverModel"
	temperature        call = "nvmlDeviceGetTemperatureV" // of the core
	formerTemperature  call = "nvmlDeviceGetTemperature"  // sensor
	fieldValue         call = "nvmlDeviceGetFieldValues"  // field
	power              call = "nvmlDeviceGetPowerUsage"
	fanSpeed           call = "nvmlDeviceGetFanSpeed"
	clockNow           call = "nvmlDeviceGetClockInfo"    // clock
	maxClock           call = "nvmlDeviceGetMaxClockInfo" // clock
	reasons            call = "nvmlDeviceGetCurrentClocksEventReasons"
	formerReasons      call = "nvmlDeviceGetCurrentClocksThrottleReasons"
	processesV3        call = "nvmlDeviceGetComputeRunningProcesses_v3" // their number
	processesV2        call = "nvmlDeviceGetComputeRunningProcesses_v2"
	processesV1        call = "nvmlDeviceGetComputeRunningProcesses"
	powerLimit         call = "nvmlDeviceGetPowerManagementLimit"
	clockOffset        call = "nvmlDeviceGetClockOffsets" // clock; it gives the bounds too
	formerCoreOffset   call = "nvmlDeviceGetGpcClkVfOffset"
	formerMemoryOffset call = "nvmlDeviceGetMemClkVfOffset"
	fanCount           call = "nvmlDeviceGetNumFans"
	fanPolicy          call = "nvmlDeviceGetFanControlPolicy_v2" // fan
	fanTarget          call = "nvmlDeviceGetTargetFanSpeed"      // fan
)

// Calls that give bounds.
const (
	powerLimitRange   call = "nvmlDeviceGetPowerManagementLimitConstraints"
	memoryClocks      call = "nvmlDeviceGetSupportedMemoryClocks"
	coreClocks        call = "nvmlDeviceGetSupportedGraphicsClocks" // the memory's MHz
	formerCoreRange   call = "nvmlDeviceGetGpcClkMinMaxVfOffset"
	formerMemoryRange call = "nvmlDeviceGetMemClkMinMaxVfOffset"
	fanRange          call = "nvmlDeviceGetMinMaxFanSpeed"
)

// Calls that change a card.
const (
	setPowerLimit         call = "nvmlDeviceSetPowerManagementLimit" // mW
	lockCore              call = "nvmlDeviceSetGpuLockedClocks"      // lowest and highest MHz
	lockMemory            call = "nvmlDeviceSetMemoryLockedClocks"   // lowest and highest MHz
	unlockCore            call = "nvmlDeviceResetGpuLockedClocks"
	unlockMemory          call = "nvmlDeviceResetMemoryLockedClocks"
	setClockOffset        call = "nvmlDeviceSetClockOffsets"       // clock, MHz
	setFormerCoreOffset   call = "nvmlDeviceSetGpcClkVfOffset"     // MHz
	setFormerMemoryOffset call = "nvmlDeviceSetMemClkVfOffset"     // MHz
	setFan                call = "nvmlDeviceSetFanSpeed_v2"        // fan, percent
	releaseFan            call = "nvmlDeviceSetDefaultFanSpeed_v2" // fan
)

// span returns the bounds of a list of clocks, which are zero if it is empty.
func span(clocks []uint32) Level {
	if len(clocks) == 0 {
		return Level{}
	}
	return Level{Low: int(slices.Min(clocks)), High: int(slices.Max(clocks))}
}

// fieldLevel reads a field's union, or says why it holds nothing.
func fieldLevel(valueType uint32, result Error, value [8]byte) (Level, Error) {
	const double, unsignedInt, signedInt, unsignedShort = 0, 1, 5, 6
	bits := binary.NativeEndian.Uint64(value[:])
	switch valueType {
	case double:
		return Level{Now: int(math.Float64frombits(bits))}, result
	case unsignedInt, signedInt:
		return Level{Now: int(int32(bits))}, result
	case unsignedShort:
		return Level{Now: int(uint16(bits))}, result
	}
	return Level{Now: int(bits)}, result
}
