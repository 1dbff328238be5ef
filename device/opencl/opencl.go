// Package opencl drives devices through OpenCL 1.2, loaded at run time.
package opencl

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"unsafe"

	"btxminer/device/internal/driver"
)

// Devices lists the devices of every installed OpenCL platform, CPUs included.
func Devices() ([]driver.Device, error) {
	switch runtime.GOOS {
	case "windows":
		return DevicesIn("OpenCL.dll")
	case "darwin":
		return DevicesIn("/System/Library/Frameworks/OpenCL.framework/OpenCL")
	default:
		return DevicesIn("libOpenCL.so.1")
	}
}

// DevicesIn is Devices for one library: a loader or a whole implementation.
func DevicesIn(library string) ([]driver.Device, error) {
	cl, err := load(library)
	if err != nil {
		return nil, err
	}
	return cl.devices()
}

func (cl *api) devices() ([]driver.Device, error) {
	platforms, result := list(cl.getPlatformIDs)
	if result != success {
		return nil, result.err("listing platforms")
	}
	var native, layered []*hardware
	var failures []error
	for _, platform := range platforms {
		const allKinds = 0xffffffff
		ids, result := list(func(room uint32, ids *handle, count *uint32) status {
			return cl.getDeviceIDs(platform, allKinds, room, ids, count)
		})
		if result != deviceNotFound {
			failures = append(failures, result.err("listing devices"))
		}
		found := &native
		if cl.platformName(platform) == layeredPlatform {
			found = &layered
		}
		for _, id := range ids {
			*found = append(*found, newHardware(cl, platform, id))
		}
	}
	layered = slices.DeleteFunc(layered, func(h *hardware) bool { return slices.ContainsFunc(native, h.givesWayTo) })
	var devices []driver.Device
	for i, h := range append(native, layered...) {
		h.facts.Index = i
		devices = append(devices, h)
	}
	// One broken platform must not hide the devices of the others.
	if err := errors.Join(failures...); err != nil && len(devices) == 0 {
		return nil, fmt.Errorf("no platform works: %w", err)
	}
	return devices, nil
}

// layeredPlatform is Microsoft's OpenCL over Direct3D 12. It lists every card,
// with no bus address to know it by, and is the only platform that some have.
const layeredPlatform = "OpenCLOn12"

// givesWayTo reports whether a device of the layered platform has its maker's
// own driver, on the evidence of a device of another platform.
func (h *hardware) givesWayTo(native *hardware) bool {
	return native.facts.GPU && native.facts.Unusable == nil && (native.vendor == h.vendor || native.facts.Name == h.facts.Name)
}

func (cl *api) platformName(platform handle) string {
	const name = 0x0902
	return readText(func(size uintptr, value unsafe.Pointer, needed *uintptr) status {
		return cl.getPlatformInfo(platform, name, size, value, needed)
	})
}

// list asks for a count of objects, and then for the objects.
func list(query func(room uint32, objects *handle, count *uint32) status) ([]handle, status) {
	var count uint32
	if result := query(0, nil, &count); result != success || count == 0 {
		return nil, result
	}
	objects := make([]handle, count)
	if result := query(count, &objects[0], nil); result != success {
		return nil, result
	}
	return objects, success
}
