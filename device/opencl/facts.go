package opencl

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unsafe"

	"btxminer/device"
	"btxminer/device/internal/driver"
)

// The names that clGetDeviceInfo takes.
const (
	infoType              = 0x1000
	infoVendorID          = 0x1001
	infoComputeUnits      = 0x1002
	infoMaxGroupSize      = 0x1004
	infoMaxAllocation     = 0x1010
	infoCacheSize         = 0x101e
	infoGlobalMemory      = 0x101f
	infoLocalMemory       = 0x1023
	infoLittleEndian      = 0x1026
	infoAvailable         = 0x1027
	infoCompilerAvailable = 0x1028
	infoName              = 0x102b
	infoDriverVersion     = 0x102d
	infoVersion           = 0x102f
	infoExtensions        = 0x1030
	infoUnifiedMemory     = 0x1035
	infoMajorNVIDIA       = 0x4000
	infoMinorNVIDIA       = 0x4001
	infoBusNVIDIA         = 0x4008
	infoSlotNVIDIA        = 0x4009
	infoDomainNVIDIA      = 0x400a
	infoTopologyAMD       = 0x4037
	infoBoardNameAMD      = 0x4038
	infoFreeMemoryAMD     = 0x4039
	infoBusKHR            = 0x410f
	infoFeaturesIntel     = 0x4256
)

const (
	vendorAMD       = 0x1002
	vendorNVIDIA    = 0x10de
	vendorMicrosoft = 0x1414
	extensionAMD    = "cl_amd_device_attribute_query"
	extensionIntel  = "cl_intel_device_attribute_query"
	extensionNVIDIA = "cl_nv_device_attribute_query"
)

type hardware struct {
	cl           *api
	platform, id handle
	vendor       uint32
	extensions   string
	facts        driver.Facts
}

func newHardware(cl *api, platform, id handle) *hardware {
	h := &hardware{cl: cl, platform: platform, id: id}
	h.vendor, h.extensions = info[uint32](h, infoVendorID), h.text(infoExtensions)
	gpu, version := h.isGPU(), h.text(infoDriverVersion)
	var major, minor int
	_, _ = fmt.Sscanf(h.text(infoVersion), "OpenCL %d.%d", &major, &minor) // nonsense counts as 0.0
	h.facts = driver.Facts{
		Info: device.Info{
			Backend:    "opencl",
			Name:       h.name(),
			Detail:     fmt.Sprintf("OpenCL %d.%d, driver %s", major, minor, version),
			PCI:        h.pci(),
			Memory:     info[uint64](h, infoGlobalMemory),
			GPU:        gpu,
			Integrated: gpu && info[uint32](h, infoUnifiedMemory) != 0,
		},
		Language:    driver.OpenCLC,
		Driver:      version,
		Units:       int(info[uint32](h, infoComputeUnits)),
		MaxThreads:  int(info[uintptr](h, infoMaxGroupSize)),
		SharedBytes: int(info[uint64](h, infoLocalMemory)),
		CacheBytes:  h.cacheBytes(),
		MaxBuffer:   info[uint64](h, infoMaxAllocation),
	}
	h.facts.Unusable = h.unusable(major, minor)
	return h
}

func (h *hardware) Facts() driver.Facts { return h.facts }

func (h *hardware) unusable(major, minor int) error {
	switch {
	case major < 1 || major == 1 && minor < 2:
		return fmt.Errorf("%w: it has OpenCL %d.%d and the kernels need 1.2", driver.ErrOldDriver, major, minor)
	case info[uint32](h, infoAvailable) == 0:
		return errors.New("the driver reports it as unavailable")
	case info[uint32](h, infoCompilerAvailable) == 0:
		return errors.New("the driver has no compiler")
	case info[uint32](h, infoLittleEndian) == 0:
		return errors.New("it is big-endian")
	case h.facts.MaxThreads < driver.PortableThreads:
		return fmt.Errorf("it runs groups of %d threads and the kernels need %d", h.facts.MaxThreads, driver.PortableThreads)
	}
	return nil
}

// isGPU leaves out accelerators (NPUs, FPGAs and their emulators), simulators,
// which claim every type, and Windows' software renderer.
func (h *hardware) isGPU() bool {
	const cpu, gpu = 1 << 1, 1 << 2
	return info[uint64](h, infoType)&(cpu|gpu) == gpu && h.vendor != vendorMicrosoft
}

// cacheBytes disregards AMD and NVIDIA, whose figure is that of the first level.
func (h *hardware) cacheBytes() int {
	if h.isGPU() && (h.vendor == vendorAMD || h.vendor == vendorNVIDIA) {
		return 0
	}
	return int(info[uint64](h, infoCacheSize))
}

// dot4Chips are Vega 20, CDNA, Navi 12 and 14, and all from RDNA 2 on, as AMD's
// drivers and Mesa name them.
var dot4Chips = regexp.MustCompile(`\b(gfx(90[68a]|9[45].|101[12]|103.|1[1-9]..)|vega20|navi(1[24]|[2-9].))\b`)

// hasDot4 reports whether the chip is known to multiply four pairs of bytes in
// one instruction, which not every compiler can tell.
func (h *hardware) hasDot4() bool {
	switch {
	case h.has(extensionIntel):
		const dp4a = 1 << 0
		return info[uint64](h, infoFeaturesIntel)&dp4a != 0
	case h.has(extensionNVIDIA):
		return 10*info[uint32](h, infoMajorNVIDIA)+info[uint32](h, infoMinorNVIDIA) >= 61
	}
	return dot4Chips.MatchString(h.text(infoName))
}

// name prefers AMD's board name to its name for the chip, such as gfx1100.
func (h *hardware) name() string {
	if h.has(extensionAMD) {
		return cmp.Or(h.text(infoBoardNameAMD), h.text(infoName))
	}
	return h.text(infoName)
}

// pci returns the bus address by whichever extension the vendor has.
func (h *hardware) pci() string {
	var domain, bus, slot, function uint32
	switch {
	case h.has("cl_khr_pci_bus_info"):
		address := info[[4]uint32](h, infoBusKHR)
		domain, bus, slot, function = address[0], address[1], address[2], address[3]
	case h.has(extensionNVIDIA):
		both := info[uint32](h, infoSlotNVIDIA)
		domain, bus, slot, function = info[uint32](h, infoDomainNVIDIA), info[uint32](h, infoBusNVIDIA), both>>3, both&7
	case h.has(extensionAMD):
		topology := info[[24]byte](h, infoTopologyAMD)
		bus, slot, function = uint32(topology[21]), uint32(topology[22]), uint32(topology[23])
	}
	if domain|bus|slot|function == 0 {
		return "" // the host bridge's address: the driver gave none
	}
	return fmt.Sprintf("%04x:%02x:%02x.%x", domain, bus, slot, function)
}

func (h *hardware) has(extension string) bool { return strings.Contains(h.extensions, extension) }

// info returns a property of a fixed size, or zero if the driver has none.
func info[T any](h *hardware, name uint32) T {
	var value, zero T
	if h.cl.getDeviceInfo(h.id, name, unsafe.Sizeof(value), unsafe.Pointer(&value), nil) != success {
		return zero
	}
	return value
}

func (h *hardware) text(name uint32) string {
	return readText(func(size uintptr, value unsafe.Pointer, needed *uintptr) status {
		return h.cl.getDeviceInfo(h.id, name, size, value, needed)
	})
}

// readText asks for the size of a C string, and then for the string.
func readText(query func(size uintptr, value unsafe.Pointer, needed *uintptr) status) string {
	var size uintptr
	if query(0, nil, &size) != success || size == 0 {
		return ""
	}
	value := make([]byte, size)
	if query(size, unsafe.Pointer(&value[0]), nil) != success {
		return ""
	}
	text, _, _ := strings.Cut(string(value), "\x00")
	return strings.TrimSpace(text)
}
