package cuda

import (
	"fmt"
	"runtime"
	"unsafe"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/library"
)

// minDriver is CUDA 11.0, which came with driver 450. It has every call below
// and compiles PTX ISA 7.0, the newest that the kernels use.
const minDriver version = 11000

// A version is a CUDA release as the driver reports it: 12040 is 12.4.
type version int32

func (v version) String() string { return fmt.Sprintf("%d.%d", v/1000, v%1000/10) }

type (
	handle  uintptr // a context, module, function, stream or event
	address uint64  // of device memory
	ordinal int32   // a device
)

// api holds the calls of the CUDA driver API that the miner makes.
type api struct {
	version version

	init         func(flags uint32) result
	getErrorName func(r result, name **byte) result

	deviceGetCount     func(count *int32) result
	deviceGet          func(device *ordinal, index int32) result
	deviceGetName      func(name *byte, room int32, device ordinal) result
	deviceGetPCIBusID  func(id *byte, room int32, device ordinal) result
	deviceGetAttribute func(value *int32, attribute int32, device ordinal) result
	deviceTotalMem     func(bytes *uintptr, device ordinal) result

	primaryCtxSetFlags func(device ordinal, flags uint32) result
	primaryCtxRetain   func(context *handle, device ordinal) result
	primaryCtxRelease  func(device ordinal) result
	ctxSetCurrent      func(context handle) result
	ctxSynchronize     func() result

	moduleLoadDataEx  func(module *handle, image string, count uint32, options *int32, values unsafe.Pointer) result
	moduleGetFunction func(function *handle, module handle, name string) result
	funcSetAttribute  func(function handle, attribute, value int32) result
	launchKernel      func(function handle, gridX, gridY, gridZ, blockX, blockY, blockZ, sharedBytes uint32,
		stream handle, params, extra *unsafe.Pointer) result

	memGetInfo      func(free, total *uintptr) result
	memAlloc        func(memory *address, bytes uintptr) result
	memFree         func(memory address) result
	memAllocHost    func(memory **byte, bytes uintptr) result
	memFreeHost     func(memory *byte) result
	memcpyHtoDAsync func(dst address, src *byte, bytes uintptr, stream handle) result
	memcpyDtoHAsync func(dst *byte, src address, bytes uintptr, stream handle) result
	memsetD32Async  func(dst address, value uint32, words uintptr, stream handle) result

	streamCreate, eventCreate func(created *handle, flags uint32) result
	streamWaitEvent           func(stream, event handle, flags uint32) result
	eventRecord               func(event, stream handle) result
	eventSynchronize          func(event handle) result

	moduleUnload, streamDestroy, eventDestroy func(handle) result
}

// load asks for the version first, so that an old driver is named as such and
// not by the first symbol that it lacks.
func load(path string) (*api, error) {
	cu := new(api)
	var getVersion func(*version) result
	if err := library.Load(path, []library.Symbol{
		{Name: "cuDriverGetVersion", Func: &getVersion},
		{Name: "cuGetErrorName", Func: &cu.getErrorName},
	}); err != nil {
		return nil, err
	}
	if err := cu.check(getVersion(&cu.version), "asking for the driver's version"); err != nil {
		return nil, err
	}
	if cu.version < minDriver {
		return nil, fmt.Errorf("%w: it has CUDA %v, and the kernels need %v (driver 450)", driver.ErrOldDriver, cu.version, minDriver)
	}
	if err := library.Load(path, cu.symbols()); err != nil {
		return nil, err
	}
	return cu, cu.start()
}

// start tells an unknown failure here from the lost card that it means elsewhere.
func (cu *api) start() error {
	r := cu.init(0)
	if r != unknownFailure {
		return cu.check(r, "starting CUDA")
	}
	advice := "the nvidia-uvm module may not be loaded: run nvidia-modprobe -u -c 0 as root"
	if runtime.GOOS == "windows" {
		advice = "restart the machine, or install the driver again"
	}
	return fmt.Errorf("the NVIDIA driver does not start (starting CUDA: %s); %s", cu.name(r), advice)
}

// symbols must keep each _v2: the bare names exist too, with 32-bit sizes.
func (cu *api) symbols() []library.Symbol {
	return []library.Symbol{
		{Name: "cuInit", Func: &cu.init},
		{Name: "cuDeviceGetCount", Func: &cu.deviceGetCount},
		{Name: "cuDeviceGet", Func: &cu.deviceGet},
		{Name: "cuDeviceGetName", Func: &cu.deviceGetName},
		{Name: "cuDeviceGetPCIBusId", Func: &cu.deviceGetPCIBusID},
		{Name: "cuDeviceGetAttribute", Func: &cu.deviceGetAttribute},
		{Name: "cuDeviceTotalMem_v2", Func: &cu.deviceTotalMem},
		{Name: "cuDevicePrimaryCtxSetFlags_v2", Func: &cu.primaryCtxSetFlags},
		{Name: "cuDevicePrimaryCtxRetain", Func: &cu.primaryCtxRetain},
		{Name: "cuDevicePrimaryCtxRelease_v2", Func: &cu.primaryCtxRelease},
		{Name: "cuCtxSetCurrent", Func: &cu.ctxSetCurrent},
		{Name: "cuCtxSynchronize", Func: &cu.ctxSynchronize},
		{Name: "cuModuleLoadDataEx", Func: &cu.moduleLoadDataEx},
		{Name: "cuModuleGetFunction", Func: &cu.moduleGetFunction},
		{Name: "cuModuleUnload", Func: &cu.moduleUnload},
		{Name: "cuFuncSetAttribute", Func: &cu.funcSetAttribute},
		{Name: "cuLaunchKernel", Func: &cu.launchKernel},
		{Name: "cuMemGetInfo_v2", Func: &cu.memGetInfo},
		{Name: "cuMemAlloc_v2", Func: &cu.memAlloc},
		{Name: "cuMemFree_v2", Func: &cu.memFree},
		{Name: "cuMemAllocHost_v2", Func: &cu.memAllocHost},
		{Name: "cuMemFreeHost", Func: &cu.memFreeHost},
		{Name: "cuMemcpyHtoDAsync_v2", Func: &cu.memcpyHtoDAsync},
		{Name: "cuMemcpyDtoHAsync_v2", Func: &cu.memcpyDtoHAsync},
		{Name: "cuMemsetD32Async", Func: &cu.memsetD32Async},
		{Name: "cuStreamCreate", Func: &cu.streamCreate},
		{Name: "cuStreamWaitEvent", Func: &cu.streamWaitEvent},
		{Name: "cuStreamDestroy_v2", Func: &cu.streamDestroy},
		{Name: "cuEventCreate", Func: &cu.eventCreate},
		{Name: "cuEventRecord", Func: &cu.eventRecord},
		{Name: "cuEventSynchronize", Func: &cu.eventSynchronize},
		{Name: "cuEventDestroy_v2", Func: &cu.eventDestroy},
	}
}
