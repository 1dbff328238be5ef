//go:build linux

package main

import (
	"fmt"

	"btxminer/device/internal/testrig/ptx"
)

type module struct {
	named
	kernels   map[string]ptx.Kernel
	functions map[string]*function // those that the host has asked for
}

type function struct {
	named
	ptx.Kernel
	dynamicShared uint64 // the most that a launch may ask for
}

func (c inContext) ModuleLoadDataEx(result, image pointer, count uint32, options, values pointer) {
	var log, room pointer // the buffer for errors, and where its size is
	for i := range pointer(count) {
		switch option := c.read32(options + 4*i); option {
		case constant("CU_JIT_ERROR_LOG_BUFFER"):
			log = pointer(c.read64(values + 8*i))
		case constant("CU_JIT_ERROR_LOG_BUFFER_SIZE_BYTES"):
			room = values + 8*i
		default:
			require(false, invalidValue, "option %d is not emulated", option)
		}
	}
	loaded, err := c.card.machine.Load(c.readString(image))
	refusal := invalidPTX
	if err == nil && loaded.ISA > c.newestISA() {
		refusal, err = unsupportedPTX, fmt.Errorf("PTX %d.%d is newer than the driver", loaded.ISA/10, loaded.ISA%10)
	}
	if err != nil && log != 0 && room != 0 {
		c.write64(room, uint64(c.writeString(log, int(c.read32(room)), err.Error())))
	}
	require(err == nil, refusal, "%v", err)
	c.create(result, &module{kernels: loaded.Kernels, functions: map[string]*function{}})
}

func (c inContext) ModuleUnload(m *module) {
	for _, f := range m.functions {
		delete(c.objects, f.handle)
	}
	delete(c.objects, m.handle)
}

func (c inContext) ModuleGetFunction(result pointer, m *module, text pointer) {
	name := c.readString(text)
	if f := m.functions[name]; f != nil {
		c.write64(result, f.handle)
		return
	}
	k, ok := m.kernels[name]
	if !ok {
		fail(notFound)
	}
	m.functions[name] = &function{Kernel: k, dynamicShared: defaultShared - k.StaticShared}
	c.create(result, m.functions[name])
}

func (c inContext) FuncSetAttribute(f *function, which uint32, value int32) {
	switch which {
	case constant("CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES"):
		most := c.card.facts.SharedBytes - int(f.StaticShared)
		require(value >= 0 && int(value) <= most, invalidValue, "%s asks for %d bytes of shared memory, and can have %d", f.Name(), value, most)
		f.dynamicShared = uint64(value)
	case constant("CU_FUNC_ATTRIBUTE_PREFERRED_SHARED_MEMORY_CARVEOUT"):
		require(value >= -1 && value <= 100, invalidValue, "a carve-out of %d%%", value)
	default:
		require(false, invalidValue, "attribute %d is not emulated", which)
	}
}

func (c inContext) LaunchKernel(f *function, gridX, gridY, gridZ, blockX, blockY, blockZ, shared uint32, s *stream, params, extra pointer) {
	require(extra == 0, notSupported, "arguments in one buffer are not emulated")
	require(uint64(shared) <= f.dynamicShared, invalidValue,
		"%s needs %d bytes of dynamic shared memory, and has opted in to %d", f.Name(), shared, f.dynamicShared)
	arguments := make([][]byte, len(f.ParamBytes))
	for i, size := range f.ParamBytes {
		arguments[i] = c.read(pointer(c.read64(params+8*pointer(i))), size)
	}
	run, err := c.card.machine.Prepare(f.Kernel, ptx.Shape{
		Grid:          [3]uint64{uint64(gridX), uint64(gridY), uint64(gridZ)},
		Block:         [3]uint64{uint64(blockX), uint64(blockY), uint64(blockZ)},
		DynamicShared: uint64(shared),
	}, arguments)
	require(err == nil, invalidValue, "%s: %v", f.Name(), err)
	s.queue(func(c inContext) {
		c.requireOfWork(c.objects[f.handle] != nil, launchFailed, "%s was unloaded under a queued launch", f.Name())
		c.withFaults(f.Name(), arguments, func() {
			err := run()
			c.requireOfWork(err == nil, launchFailed, "%s: %v", f.Name(), err)
		})
	})
}
