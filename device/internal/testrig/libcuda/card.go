//go:build linux

package main

import (
	"fmt"
	"sync"

	gpu "btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/ptx"
)

const (
	// defaultShared is what a block can have without opting in.
	defaultShared = 48 << 10
	// firstDevice sets a CUdevice apart from its ordinal, as the manual allows.
	firstDevice = 100
)

type card struct {
	index int // among all cards, visible or not
	facts gpu.Facts

	mu      sync.Mutex // held by each call in its context
	machine *ptx.Machine
	flags   uint32
	primary *context // nil unless it is retained
}

func newCard(index, capability int, memory uint64, fast bool) *card {
	c := ptx.NewCard(capability)
	if fast {
		c = ptx.NewFastCard(capability)
	}
	c.Memory = memory
	return &card{index: index, facts: c.Facts(), machine: c.NewMachine()}
}

func (d *driver) cardOf(device int32) *card {
	ordinal := int(device) - firstDevice
	require(ordinal >= 0 && ordinal < len(d.cards), invalidDevice, "%d did not come from cuDeviceGet", device)
	return d.cards[ordinal]
}

func (t *thread) DeviceGetCount(count pointer) { t.write32(count, len(t.cards)) }

func (t *thread) DeviceGet(device pointer, ordinal int32) {
	require(ordinal >= 0 && int(ordinal) < len(t.cards), invalidDevice, "there is no card %d", ordinal)
	t.write32(device, firstDevice+int(ordinal))
}

func (t *thread) DeviceGetName(name pointer, room int32, c *card) {
	t.writeString(name, int(room), fmt.Sprintf("Emulated sm_%d", c.facts.Capability))
}

func (t *thread) DeviceGetPCIBusId(id pointer, room int32, c *card) {
	t.writeString(id, int(room), fmt.Sprintf("0000:%02X:00.0", c.index+1))
}

func (t *thread) DeviceTotalMem(bytes pointer, c *card) { t.write64(bytes, c.facts.Memory) }

func (t *thread) DeviceGetAttribute(value pointer, which uint32, c *card) {
	mode := "CU_COMPUTEMODE_DEFAULT"
	if t.prohibited(c) {
		mode = "CU_COMPUTEMODE_PROHIBITED"
	}
	for name, known := range map[string]int{
		"COMPUTE_CAPABILITY_MAJOR":             c.facts.Capability / 10,
		"COMPUTE_CAPABILITY_MINOR":             c.facts.Capability % 10,
		"COMPUTE_MODE":                         int(constant(mode)),
		"INTEGRATED":                           0,
		"L2_CACHE_SIZE":                        c.facts.CacheBytes,
		"MAX_SHARED_MEMORY_PER_BLOCK":          defaultShared,
		"MAX_SHARED_MEMORY_PER_BLOCK_OPTIN":    c.facts.SharedBytes,
		"MAX_SHARED_MEMORY_PER_MULTIPROCESSOR": c.facts.SharedPerUnit,
		"MAX_THREADS_PER_BLOCK":                c.facts.MaxThreads,
		"MULTIPROCESSOR_COUNT":                 c.facts.Units,
	} {
		if which == constant("CU_DEVICE_ATTRIBUTE_"+name) {
			t.write32(value, known)
			return
		}
	}
	require(false, invalidValue, "attribute %d is not emulated", which)
}
