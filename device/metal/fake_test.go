package metal

import (
	"errors"
	"regexp"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/testrig/ptx"
	kernels "btxminer/kernels/gpu"
)

// A fake is a Mac with one GPU, for which another driver's context stands in.
// Its selectors, their types and its constants are those of Apple's metal-cpp
// headers, which lack only new and stringWithUTF8String:.
type fake struct {
	*fakeRuntime
	t   *testing.T
	gpu driver.Context
	id  object // of the MTLDevice

	listed, hasDefault, unified          bool
	family, workingSet, maxBuffer        int
	deviceThreads, pipelineThreads, used int
	failLaunch                           *failure // if set, the fate of the next launch

	functions, pipelines map[object]driver.Kernel
	buffers              map[object]*fakeBuffer
	committed            []*fakeCommands
}

type fakeBuffer struct {
	private driver.Buffer
	host    []byte
}

// newFake returns a Mac that needs no compiler: the PTX of a program runs in its place.
func newFake(t *testing.T) *fake {
	f := newFakeOn(t, ptx.NewCard(61))
	f.gpu = interpreted{f.gpu}
	return f
}

type interpreted struct{ driver.Context }

func (c interpreted) Compile(_, source string) (driver.Program, error) {
	name := regexp.MustCompile(`(?s)<metal_stdlib>.*"\w+/(\w+)\.c"`).FindStringSubmatch(source)
	if name == nil {
		return nil, errors.New("program_source:1:1: error: this is not Metal")
	}
	code, err := kernels.PTX(name[1], 61)
	if err != nil {
		return nil, err
	}
	return c.Context.Compile(name[1], code)
}

func newFakeOn(t *testing.T, hardware driver.Device) *fake {
	t.Helper()
	gpu, err := hardware.Open()
	if err != nil {
		t.Fatal(err)
	}
	f := &fake{
		fakeRuntime: newFakeRuntime(t), t: t, gpu: gpu,
		listed: true, unified: true, family: 1007, workingSet: 4 << 30, maxBuffer: 2 << 30, deviceThreads: 1024, pipelineThreads: 1024,
		functions: map[object]driver.Kernel{}, pipelines: map[object]driver.Kernel{}, buffers: map[object]*fakeBuffer{},
	}
	t.Cleanup(func() { f.check(gpu.Close()) })
	f.id = f.lasting("MTLDevice", methods{
		"name":                         func() object { return f.nsString("Apple M1") },
		"hasUnifiedMemory":             func() bool { return f.unified },
		"isLowPower":                   constant(false),
		"supportsFamily:":              func(family int) bool { return family > 1000 && family <= f.family },
		"recommendedMaxWorkingSetSize": func() int { return f.workingSet },
		"maxBufferLength":              func() int { return f.maxBuffer },
		"currentAllocatedSize":         func() int { return f.used },
		"maxThreadgroupMemoryLength":   constant(32 << 10),
		"maxThreadsPerThreadgroup":     func() mtlSize { return mtlSize{width: uint64(f.deviceThreads)} },

		"newCommandQueue":                            f.newQueue,
		"newBufferWithLength:options:":               f.newBuffer,
		"newLibraryWithSource:options:error:":        f.newLibrary,
		"newComputePipelineStateWithFunction:error:": f.newPipeline,
	})
	version := methods{"operatingSystemVersionString": func() object { return f.nsString("Version 14.5 (Build 23F79)") }}
	f.classes["NSProcessInfo"] = f.lasting("NSProcessInfo class", methods{"processInfo": constant(f.lasting("NSProcessInfo", version))})
	f.classes["MTLCompileOptions"] = f.lasting("MTLCompileOptions class", methods{"new": f.newOptions})
	return f
}

func (f *fake) device() driver.Device {
	found, err := devices(framework{f})
	if err != nil {
		f.t.Fatal(err)
	}
	return found[0]
}

func (f *fake) check(err error) {
	if err != nil {
		f.t.Error(err)
	}
}

func (f *fake) copyAllDevices() object {
	var gpus []object
	if f.listed {
		gpus = append(gpus, f.id)
	}
	return f.create("NSArray", methods{"count": constant(len(gpus)), "objectAtIndex:": func(i int) object { return gpus[i] }}, nil)
}

func (f *fake) createDefaultDevice() object {
	if !f.hasDefault {
		return 0
	}
	return f.retain(f.id)
}

func (f *fake) newOptions() object {
	var version int
	return f.create("MTLCompileOptions", methods{
		"setLanguageVersion:": func(v int) { version = v },
		"languageVersion":     func() int { return version },
	}, nil)
}

func (f *fake) newLibrary(source, options object, failed *object) object {
	const languageVersion23 = 131075
	if version := f.send(options, "languageVersion"); version != languageVersion23 {
		f.t.Errorf("the language version is %#x", version)
	}
	program, err := f.gpu.Compile("Mac's", f.sendForText(source, "UTF8String"))
	if err != nil {
		*failed = f.nsError(3, err.Error())
		return 0
	}
	*failed = f.nsError(4, "a mere warning")
	return f.create("MTLLibrary", methods{"newFunctionWithName:": func(name object) object {
		kernel, err := program.Kernel(f.sendForText(name, "UTF8String"))
		if err != nil {
			return 0
		}
		function := f.create("MTLFunction", nil, nil)
		f.functions[function] = kernel
		return function
	}}, nil)
}

func (f *fake) newPipeline(function object, failed *object) object {
	if f.live(function); f.pipelineThreads == 0 {
		*failed = f.nsError(2, "Compute function exceeds available temporary registers")
		return 0
	}
	pipeline := f.create("MTLComputePipelineState", methods{"maxTotalThreadsPerThreadgroup": constant(f.pipelineThreads)}, nil)
	f.pipelines[pipeline] = f.functions[function]
	return pipeline
}

func (f *fake) newBuffer(bytes, options int) object {
	const storageModeShared, storageModePrivate = 0, 32
	if bytes == 0 || bytes > f.maxBuffer {
		return 0
	}
	b, takes := new(fakeBuffer), methods{}
	switch options {
	case storageModeShared:
		b.host = make([]byte, bytes)
		takes["contents"] = constant(&b.host[0])
	case storageModePrivate:
		var err error
		b.private, err = f.gpu.Alloc(bytes)
		f.check(err)
	default:
		f.t.Errorf("a buffer has the options %#x", options)
	}
	f.used += bytes
	id := f.create("MTLBuffer", takes, func() {
		if f.used -= bytes; b.private != nil {
			b.private.Free()
		}
	})
	f.buffers[id] = b
	return id
}
