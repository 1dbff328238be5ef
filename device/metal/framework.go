package metal

import (
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"btxminer/device/internal/driver"
)

// scalarsIndex is where the Metal prelude expects a launch's scalars.
const scalarsIndex = 30

// A framework is the part of Metal that the miner uses. Whoever is handed an
// object releases it, and a call that fails returns zero for one.
type framework struct{ objcRuntime }

// pool opens an autorelease pool and returns the function that drains it.
// Without one, every command buffer and encoder would leak.
func (f framework) pool() func() {
	runtime.LockOSThread()
	pool := f.pushPool()
	return func() {
		f.popPool(pool)
		runtime.UnlockOSThread()
	}
}

// ask returns a BOOL, which sets only the low byte of its register.
func (f framework) ask(o object, selector string, args ...any) bool {
	return byte(f.send(o, selector, args...)) != 0
}

// text returns a property that is an NSString.
func (f framework) text(o object, selector string) string {
	return f.sendForText(f.send(o, selector), "UTF8String")
}

func (f framework) nsString(s string) object {
	return f.send(f.class("NSString"), "stringWithUTF8String:", s)
}

func (f framework) asError(nsError object) error {
	return fmt.Errorf("%.2000s", f.text(nsError, "localizedDescription"))
}

// allDevices and defaultDevice can each come up empty where the other does not.
func (f framework) allDevices() []object {
	defer f.pool()()
	array := f.send(f.copyAllDevices(), "autorelease")
	gpus := make([]object, f.send(array, "count"))
	for i := range gpus {
		gpus[i] = f.send(f.send(array, "objectAtIndex:", i), "retain")
	}
	return gpus
}

func (f framework) defaultDevice() object {
	defer f.pool()()
	return f.createDefaultDevice()
}

func (f framework) describe(gpu object) properties {
	const familyApple7 = 1007 // the M1's, which later chips include
	defer f.pool()()
	return properties{
		name:        f.text(gpu, "name"),
		system:      "macOS " + f.text(f.send(f.class("NSProcessInfo"), "processInfo"), "operatingSystemVersionString"),
		unified:     f.ask(gpu, "hasUnifiedMemory"),
		lowPower:    f.ask(gpu, "isLowPower"),
		matrices:    f.ask(gpu, "supportsFamily:", familyApple7),
		workingSet:  uint64(f.send(gpu, "recommendedMaxWorkingSetSize")),
		maxBuffer:   uint64(f.send(gpu, "maxBufferLength")),
		sharedBytes: int(f.send(gpu, "maxThreadgroupMemoryLength")),
		maxThreads:  int(f.sendForSize(gpu, "maxThreadsPerThreadgroup").width),
	}
}

func (f framework) allocatedBytes(gpu object) uint64 {
	return uint64(f.send(gpu, "currentAllocatedSize"))
}

func (f framework) newQueue(gpu object) object {
	defer f.pool()()
	return f.send(gpu, "newCommandQueue")
}

func (f framework) newLibrary(gpu object, source string) (object, error) {
	const version23 = 2<<16 | 3 // the first with 64-bit integers in buffers, and with matrices
	defer f.pool()()
	options := f.send(f.send(f.class("MTLCompileOptions"), "new"), "autorelease")
	f.send(options, "setLanguageVersion:", version23)
	var failed object // set for mere warnings, too
	library := f.send(gpu, "newLibraryWithSource:options:error:", f.nsString(source), options, &failed)
	if library == 0 {
		return 0, f.asError(failed)
	}
	return library, nil
}

func (f framework) newPipeline(gpu, library object, function string) (pipeline object, maxThreads int, err error) {
	defer f.pool()()
	entry := f.send(f.send(library, "newFunctionWithName:", f.nsString(function)), "autorelease")
	if entry == 0 {
		return 0, 0, errors.New("the program has no such function")
	}
	var failed object
	if pipeline = f.send(gpu, "newComputePipelineStateWithFunction:error:", entry, &failed); pipeline == 0 {
		return 0, 0, f.asError(failed)
	}
	return pipeline, int(f.send(pipeline, "maxTotalThreadsPerThreadgroup")), nil
}

func (f framework) newBuffer(gpu object, bytes int, onHost bool) object {
	const storageShared, storagePrivate = 0 << 4, 2 << 4
	defer f.pool()()
	if onHost {
		return f.send(gpu, "newBufferWithLength:options:", bytes, storageShared)
	}
	return f.send(gpu, "newBufferWithLength:options:", bytes, storagePrivate)
}

func (f framework) contents(hostBuffer object, bytes int) []byte {
	defer f.pool()()
	return unsafe.Slice(f.sendForBytes(hostBuffer, "contents"), bytes)
}

func (f framework) newCommands(queue object) object {
	defer f.pool()()
	return f.send(f.send(queue, "commandBuffer"), "retain")
}

func (f framework) dispatch(commands, pipeline object, grid driver.Grid, scalars []uint32, buffers []object) {
	defer f.pool()()
	encoder := f.send(commands, "computeCommandEncoder")
	f.send(encoder, "setComputePipelineState:", pipeline)
	for i, b := range buffers {
		f.send(encoder, "setBuffer:offset:atIndex:", b, 0, i)
	}
	f.send(encoder, "setBytes:length:atIndex:", &scalars[0], 4*len(scalars), scalarsIndex)
	f.send(encoder, "dispatchThreadgroups:threadsPerThreadgroup:",
		mtlSize{width: uint64(grid.X), height: uint64(grid.Y), depth: 1},
		mtlSize{width: uint64(grid.Threads), height: 1, depth: 1})
	f.send(encoder, "endEncoding")
}

func (f framework) copyBytes(commands, src object, srcOffset int, dst object, dstOffset, bytes int) {
	defer f.pool()()
	encoder := f.send(commands, "blitCommandEncoder")
	f.send(encoder, "copyFromBuffer:sourceOffset:toBuffer:destinationOffset:size:", src, srcOffset, dst, dstOffset, bytes)
	f.send(encoder, "endEncoding")
}

func (f framework) zero(commands, buffer object, bytes int) {
	defer f.pool()()
	encoder := f.send(commands, "blitCommandEncoder")
	f.send(encoder, "fillBuffer:range:value:", buffer, nsRange{length: uint64(bytes)}, uint8(0))
	f.send(encoder, "endEncoding")
}

func (f framework) commit(commands object) {
	defer f.pool()()
	f.send(commands, "commit")
}

// wait blocks until committed commands have run, and returns their failure.
func (f framework) wait(commands object) *failure {
	const completed = 4
	defer f.pool()()
	f.send(commands, "waitUntilCompleted")
	if f.send(commands, "status") == completed {
		return nil
	}
	failed := f.send(commands, "error")
	return &failure{int(f.send(failed, "code")), f.text(failed, "localizedDescription")}
}

func (f framework) release(o object) {
	defer f.pool()()
	f.send(o, "release")
}
