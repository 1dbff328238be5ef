package opencl

import (
	"fmt"
	"unsafe"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/library"
)

// A handle is any OpenCL object.
type handle uintptr

// An infoQuery is the shape of clGetDeviceInfo and its kin.
type infoQuery func(object handle, name uint32, size uintptr, value unsafe.Pointer, needed *uintptr) status

// api holds the calls that the miner makes, all of OpenCL 1.2.
type api struct {
	getPlatformIDs  func(room uint32, platforms *handle, count *uint32) status
	getDeviceIDs    func(platform handle, kinds uint64, room uint32, devices *handle, count *uint32) status
	getPlatformInfo infoQuery
	getDeviceInfo   infoQuery
	getEventInfo    infoQuery

	createContext      func(properties *uintptr, count uint32, devices *handle, notify, data uintptr, result *status) handle
	createCommandQueue func(context, device handle, properties uint64, result *status) handle
	createBuffer       func(context handle, flags uint64, size, host uintptr, result *status) handle

	createProgramWithSource func(context handle, count uint32, sources **byte, lengths *uintptr, result *status) handle
	buildProgram            func(program handle, count uint32, devices *handle, options string, notify, data uintptr) status
	getProgramBuildInfo     func(program, device handle, name uint32, size uintptr, value unsafe.Pointer, needed *uintptr) status
	createKernel            func(program handle, name string, result *status) handle
	setKernelArg            func(kernel handle, index uint32, size uintptr, value unsafe.Pointer) status

	enqueueNDRangeKernel  func(queue, kernel handle, dims uint32, offset, global, local *uintptr, waits uint32, after, event *handle) status
	enqueueWriteBuffer    func(queue, buffer handle, block uint32, offset, size uintptr, host *byte, waits uint32, after, event *handle) status
	enqueueReadBuffer     func(queue, buffer handle, block uint32, offset, size uintptr, host *byte, waits uint32, after, event *handle) status
	enqueueFillBuffer     func(queue, buffer handle, pattern *uint32, patternSize, offset, size uintptr, waits uint32, after, event *handle) status
	enqueueMapBuffer      func(queue, buffer handle, block uint32, flags uint64, offset, size uintptr, waits uint32, after, event *handle, result *status) *byte
	enqueueUnmapMemObject func(queue, buffer handle, host *byte, waits uint32, after, event *handle) status
	enqueueMarker         func(queue handle, waits uint32, after, event *handle) status
	waitForEvents         func(count uint32, events *handle) status

	flush, finish                                       func(queue handle) status
	releaseEvent, releaseMemObject, releaseKernel       func(handle) status
	releaseProgram, releaseCommandQueue, releaseContext func(handle) status
}

func load(path string) (*api, error) {
	cl := new(api)
	return cl, library.Load(path, []library.Symbol{
		{Name: "clGetPlatformIDs", Func: &cl.getPlatformIDs},
		{Name: "clGetDeviceIDs", Func: &cl.getDeviceIDs},
		{Name: "clGetPlatformInfo", Func: &cl.getPlatformInfo},
		{Name: "clGetDeviceInfo", Func: &cl.getDeviceInfo},
		{Name: "clGetEventInfo", Func: &cl.getEventInfo},
		{Name: "clCreateContext", Func: &cl.createContext},
		{Name: "clCreateCommandQueue", Func: &cl.createCommandQueue},
		{Name: "clCreateBuffer", Func: &cl.createBuffer},
		{Name: "clCreateProgramWithSource", Func: &cl.createProgramWithSource},
		{Name: "clBuildProgram", Func: &cl.buildProgram},
		{Name: "clGetProgramBuildInfo", Func: &cl.getProgramBuildInfo},
		{Name: "clCreateKernel", Func: &cl.createKernel},
		{Name: "clSetKernelArg", Func: &cl.setKernelArg},
		{Name: "clEnqueueNDRangeKernel", Func: &cl.enqueueNDRangeKernel},
		{Name: "clEnqueueWriteBuffer", Func: &cl.enqueueWriteBuffer},
		{Name: "clEnqueueReadBuffer", Func: &cl.enqueueReadBuffer},
		{Name: "clEnqueueFillBuffer", Func: &cl.enqueueFillBuffer},
		{Name: "clEnqueueMapBuffer", Func: &cl.enqueueMapBuffer},
		{Name: "clEnqueueUnmapMemObject", Func: &cl.enqueueUnmapMemObject},
		{Name: "clEnqueueMarkerWithWaitList", Func: &cl.enqueueMarker},
		{Name: "clWaitForEvents", Func: &cl.waitForEvents},
		{Name: "clFlush", Func: &cl.flush},
		{Name: "clFinish", Func: &cl.finish},
		{Name: "clReleaseEvent", Func: &cl.releaseEvent},
		{Name: "clReleaseMemObject", Func: &cl.releaseMemObject},
		{Name: "clReleaseKernel", Func: &cl.releaseKernel},
		{Name: "clReleaseProgram", Func: &cl.releaseProgram},
		{Name: "clReleaseCommandQueue", Func: &cl.releaseCommandQueue},
		{Name: "clReleaseContext", Func: &cl.releaseContext},
	})
}

// A status is what an OpenCL call returns.
type status int32

const (
	success             status = 0
	deviceNotFound      status = -1
	deviceNotAvailable  status = -2
	allocationFailure   status = -4
	outOfResources      status = -5
	outOfHostMemory     status = -6
	buildFailure        status = -11
	earlierEventFailed  status = -14
	invalidValue        status = -30
	invalidCommandQueue status = -36
	invalidKernelName   status = -46
	invalidGroupSize    status = -54
	invalidBufferSize   status = -61
	platformNotFound    status = -1001
	nvidiaIllegalAccess status = -9999
)

// describe returns a status's name, and the kind of failure if it is of one.
func (s status) describe() (string, error) {
	switch s {
	case allocationFailure:
		return "CL_MEM_OBJECT_ALLOCATION_FAILURE", driver.ErrOutOfMemory
	case invalidBufferSize:
		return "CL_INVALID_BUFFER_SIZE", driver.ErrOutOfMemory
	case deviceNotAvailable:
		return "CL_DEVICE_NOT_AVAILABLE", driver.ErrDeviceLost
	case outOfResources: // what drivers say after a reset or a faulting kernel
		return "CL_OUT_OF_RESOURCES", driver.ErrDeviceLost
	case earlierEventFailed:
		return "CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST", driver.ErrDeviceLost
	case invalidCommandQueue:
		return "CL_INVALID_COMMAND_QUEUE", driver.ErrDeviceLost
	case nvidiaIllegalAccess:
		return "illegal memory access", driver.ErrDeviceLost
	case platformNotFound:
		return "CL_PLATFORM_NOT_FOUND_KHR", driver.ErrNotInstalled
	case outOfHostMemory:
		return "CL_OUT_OF_HOST_MEMORY", nil
	case buildFailure:
		return "CL_BUILD_PROGRAM_FAILURE", nil
	case invalidValue:
		return "CL_INVALID_VALUE", nil
	case invalidKernelName:
		return "CL_INVALID_KERNEL_NAME", nil
	case invalidGroupSize:
		return "CL_INVALID_WORK_GROUP_SIZE", nil
	default:
		return fmt.Sprintf("OpenCL error %d", s), nil
	}
}

// err returns nil for success, and otherwise an error that says what failed.
func (s status) err(doing string) error {
	if s == success {
		return nil
	}
	name, kind := s.describe()
	if kind == nil {
		return fmt.Errorf("%s: %s", doing, name)
	}
	return fmt.Errorf("%w (%s: %s)", kind, doing, name)
}
