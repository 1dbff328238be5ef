// Package cuda drives NVIDIA cards through the CUDA driver API, loaded at run
// time. The driver compiles the embedded PTX, so no toolkit is needed.
package cuda

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"strings"

	"btxminer/device"
	"btxminer/device/internal/driver"
)

// minCapability is the oldest card that has dp4a: the GeForce 10 series.
const minCapability = 61

// Devices lists the cards that the NVIDIA driver sees, usable or not.
func Devices() ([]driver.Device, error) {
	if runtime.GOOS == "windows" {
		return devicesIn("nvcuda.dll")
	}
	return devicesIn("libcuda.so.1")
}

func devicesIn(library string) ([]driver.Device, error) {
	cu, err := load(library)
	if err != nil {
		return nil, err
	}
	var count int32
	if err := cu.check(cu.deviceGetCount(&count), "counting cards"); err != nil {
		return nil, err
	}
	if count == 0 {
		return nil, cu.check(noDevice, "counting cards")
	}
	devices := make([]driver.Device, count)
	for i := range devices {
		c := &card{cu: cu, facts: driver.Facts{
			Info:     device.Info{Backend: "cuda", Index: i, Name: "NVIDIA GPU", GPU: true},
			Language: driver.PTX,
		}}
		c.facts.Unusable = c.inspect() // one failed card must not hide the others
		devices[i] = c
	}
	return devices, nil
}

type card struct {
	cu    *api
	id    ordinal
	facts driver.Facts
}

func (c *card) Facts() driver.Facts { return c.facts }

// Device attributes.
const (
	attributeMaxThreads    = 1
	attributeSharedBytes   = 8
	attributeUnits         = 16
	attributeIntegrated    = 18
	attributeComputeMode   = 20
	attributeCacheBytes    = 38
	attributeMajor         = 75
	attributeMinor         = 76
	attributeSharedPerUnit = 81
	attributeSharedOptIn   = 97
	computeModeProhibited  = 2
)

// inspect fills in the facts, and returns why the card cannot mine.
func (c *card) inspect() error {
	if err := c.identify(); err != nil {
		return err
	}
	var failure result
	attribute := func(which int32) int {
		var value int32
		failure = cmp.Or(failure, c.cu.deviceGetAttribute(&value, which, c.id))
		return int(value)
	}
	f, major, minor := &c.facts, attribute(attributeMajor), attribute(attributeMinor)
	f.Capability = 10*major + minor
	f.Driver = c.cu.version.String()
	f.Detail = fmt.Sprintf("sm_%d, driver %s", f.Capability, f.Driver)
	f.Units, f.MaxThreads = attribute(attributeUnits), attribute(attributeMaxThreads)
	f.SharedBytes = max(attribute(attributeSharedBytes), attribute(attributeSharedOptIn))
	f.SharedPerUnit, f.CacheBytes = attribute(attributeSharedPerUnit), attribute(attributeCacheBytes)
	f.Integrated = attribute(attributeIntegrated) != 0
	switch mode := attribute(attributeComputeMode); {
	case failure != success:
		return c.cu.check(failure, "reading the card's limits")
	case f.Capability < minCapability:
		return fmt.Errorf("the card is too old: it has compute capability %d.%d, and the kernels need 6.1 (GeForce 10); try --backend opencl", major, minor)
	case mode == computeModeProhibited:
		return errors.New("the card's compute mode is Prohibited; nvidia-smi -c DEFAULT changes it")
	}
	return nil
}

func (c *card) identify() error {
	if err := c.cu.check(c.cu.deviceGet(&c.id, int32(c.facts.Index)), "finding the card"); err != nil {
		return err
	}
	const room = 256
	var name, pci [room]byte
	var memory uintptr
	if c.cu.deviceGetPCIBusID(&pci[0], room, c.id) == success { // an embedded GPU has none
		c.facts.PCI = strings.ToLower(cString(pci[:]))
	}
	failure := cmp.Or(c.cu.deviceGetName(&name[0], room, c.id), c.cu.deviceTotalMem(&memory, c.id))
	c.facts.Name = cmp.Or(cString(name[:]), c.facts.Name)
	c.facts.Memory, c.facts.MaxBuffer = uint64(memory), uint64(memory)
	return c.cu.check(failure, "identifying the card")
}
