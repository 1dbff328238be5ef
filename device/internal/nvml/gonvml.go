//go:build linux && cgo

package nvml

import (
	"cmp"

	"github.com/NVIDIA/go-nvml/pkg/nvml"
)

// goNVML is NVIDIA's own binding. It ends the process at a call that the library
// lacks, so our loader looks for each one first.
type goNVML struct {
	library nvml.Interface
	loader  *loader
}

func preferredBinding(l *loader) binding { return goNVML{nvml.New(nvml.WithLibraryPath(l.path)), l} }

func (g goNVML) start() Error { return Error(g.library.Init()) }
func (g goNVML) stop() Error  { return Error(g.library.Shutdown()) }

func (g goNVML) card(pci string) (handle, Error) {
	device, result := g.library.DeviceGetHandleByPciBusId(pci)
	loaded, loadedResult := g.loader.card(pci)
	return goCard{device, loaded}, cmp.Or(Error(result), loadedResult)
}

type goCard struct {
	device nvml.Device
	loaded handle
}

func figure[N ~int | ~int32 | ~uint32 | ~uint64](n N, result nvml.Return) (Level, Error) {
	return Level{Now: int(n)}, Error(result)
}

func bounds[N int | uint32](low, high N, result nvml.Return) (Level, Error) {
	return Level{Low: int(low), High: int(high)}, Error(result)
}

func (h goCard) get(c call, args ...int) (Level, Error) {
	switch d := h.device; c {
	case capability:
		major, _, result := d.GetCudaComputeCapability()
		return figure(major, result)
	case driverModel:
		current, _, result := d.GetDriverModel()
		return figure(current, result)
	case temperature:
		t, result := d.GetTemperatureV().V1()
		return figure(t.Temperature, result)
	case formerTemperature:
		return figure(d.GetTemperature(nvml.TemperatureSensors(args[0])))
	case fieldValue:
		f := []nvml.FieldValue{{FieldId: uint32(args[0])}}
		result := Error(d.GetFieldValues(f))
		return fieldLevel(f[0].ValueType, cmp.Or(result, Error(f[0].NvmlReturn)), f[0].Value)
	case power:
		return figure(d.GetPowerUsage())
	case fanSpeed:
		return figure(d.GetFanSpeed())
	case clockNow:
		return figure(d.GetClockInfo(nvml.ClockType(args[0])))
	case maxClock:
		return figure(d.GetMaxClockInfo(nvml.ClockType(args[0])))
	case reasons:
		return figure(d.GetCurrentClocksEventReasons())
	case formerReasons:
		return figure(d.GetCurrentClocksThrottleReasons())
	case processesV1, processesV2, processesV3: // it takes the newest
		list, result := d.GetComputeRunningProcesses()
		return figure(len(list), result)
	case powerLimit:
		return figure(d.GetPowerManagementLimit())
	case clockOffset: // its call cannot name a clock, and so reads only the core's
		return h.loaded.get(c, args...)
	case formerCoreOffset:
		return figure(d.GetGpcClkVfOffset())
	case formerMemoryOffset:
		return figure(d.GetMemClkVfOffset())
	case fanCount:
		return figure(d.GetNumFans())
	case fanPolicy:
		return figure(d.GetFanControlPolicy_v2(args[0]))
	case fanTarget:
		return figure(d.GetTargetFanSpeed(args[0]))
	case powerLimitRange:
		return bounds(d.GetPowerManagementLimitConstraints())
	case memoryClocks, coreClocks: // its calls have room for no clock
		return h.loaded.get(c, args...)
	case formerCoreRange:
		return bounds(d.GetGpcClkMinMaxVfOffset())
	case formerMemoryRange:
		return bounds(d.GetMemClkMinMaxVfOffset())
	case fanRange:
		return bounds(d.GetMinMaxFanSpeed())
	}
	return Level{}, ErrNoFunction
}

func (h goCard) set(c call, args ...int) Error {
	switch d := h.device; c {
	case setPowerLimit:
		return Error(d.SetPowerManagementLimit(uint32(args[0])))
	case lockCore:
		return Error(d.SetGpuLockedClocks(uint32(args[0]), uint32(args[1])))
	case lockMemory:
		return Error(d.SetMemoryLockedClocks(uint32(args[0]), uint32(args[1])))
	case unlockCore:
		return Error(d.ResetGpuLockedClocks())
	case unlockMemory:
		return Error(d.ResetMemoryLockedClocks())
	case setClockOffset:
		return Error(d.SetClockOffsets(nvml.ClockOffset{Version: versionOne[clockOffsetV1](), Type: uint32(args[0]), Pstate: uint32(nvml.PSTATE_0), ClockOffsetMHz: int32(args[1])}))
	case setFormerCoreOffset:
		return Error(d.SetGpcClkVfOffset(args[0]))
	case setFormerMemoryOffset:
		return Error(d.SetMemClkVfOffset(args[0]))
	case setFan:
		return Error(d.SetFanSpeed_v2(args[0], args[1]))
	case releaseFan:
		return Error(d.SetDefaultFanSpeed_v2(args[0]))
	}
	return ErrNoFunction
}
