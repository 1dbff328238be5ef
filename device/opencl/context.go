package opencl

import (
	"fmt"
	"runtime"
	"time"
	"unsafe"

	"btxminer/device/internal/driver"
)

// A context has a second queue for readbacks, so that they overlap launches.
type context struct {
	*hardware
	context, work, copies handle
	programs, kernels     []handle
	allocated             uint64
}

func (h *hardware) Open() (driver.Context, error) {
	const contextPlatform = 0x1084
	c := &context{hardware: h}
	properties, id := []uintptr{contextPlatform, uintptr(h.platform), 0}, h.id
	var result status
	if c.context = h.cl.createContext(&properties[0], 1, &id, 0, 0, &result); result != success {
		return nil, result.err("creating a context")
	}
	for _, queue := range []*handle{&c.work, &c.copies} {
		if *queue = h.cl.createCommandQueue(c.context, h.id, 0, &result); result != success {
			_ = c.Close() // the first failure is the cause
			return nil, result.err("creating a queue")
		}
	}
	return c, nil
}

func (c *context) Close() error {
	for _, kernel := range c.kernels {
		c.cl.releaseKernel(kernel)
	}
	for _, program := range c.programs {
		c.cl.releaseProgram(program)
	}
	for _, queue := range []handle{c.work, c.copies} {
		if queue != 0 {
			c.cl.releaseCommandQueue(queue)
		}
	}
	return c.cl.releaseContext(c.context).err("releasing the context")
}

type program struct {
	context *context
	handle  handle
}

type kernel struct {
	name   string
	handle handle
}

func (k kernel) Name() string { return k.name }

func (h *hardware) buildOptions() string {
	if h.hasDot4() {
		return "-cl-std=CL1.2 -DCARD_HAS_DOT4"
	}
	return "-cl-std=CL1.2"
}

func (c *context) Compile(name, code string) (driver.Program, error) {
	source, id := &append([]byte(code), 0)[0], c.id
	var pin runtime.Pinner
	pin.Pin(source)
	defer pin.Unpin()
	var result status
	built := c.cl.createProgramWithSource(c.context, 1, &source, nil, &result)
	if result != success {
		return nil, result.err("loading the " + name + " kernels")
	}
	c.programs = append(c.programs, built)
	if result = c.cl.buildProgram(built, 1, &id, c.buildOptions(), 0, 0); result != success {
		const buildLog = 0x1183
		log := readText(func(size uintptr, value unsafe.Pointer, needed *uintptr) status {
			return c.cl.getProgramBuildInfo(built, c.id, buildLog, size, value, needed)
		})
		return nil, fmt.Errorf("%w: %.2000s", result.err("compiling the "+name+" kernels"), log)
	}
	return program{c, built}, nil
}

func (p program) Kernel(name string) (driver.Kernel, error) {
	var result status
	found := p.context.cl.createKernel(p.handle, name, &result)
	if result != success {
		return nil, result.err("finding the kernel " + name)
	}
	p.context.kernels = append(p.context.kernels, found)
	return kernel{name, found}, nil
}

func (c *context) Launch(entry driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	k := entry.(kernel)
	result := c.cl.setKernelArg(k.handle, uint32(len(buffers)), uintptr(4*len(scalars)), unsafe.Pointer(&scalars[0]))
	for i := 0; i < len(buffers) && result == success; i++ {
		memory := buffers[i].(*buffer).handle
		result = c.cl.setKernelArg(k.handle, uint32(i), unsafe.Sizeof(memory), unsafe.Pointer(&memory))
	}
	if result == success {
		global := [2]uintptr{uintptr(grid.X * grid.Threads), uintptr(grid.Y)}
		local := [2]uintptr{uintptr(grid.Threads), 1}
		result = c.cl.enqueueNDRangeKernel(c.work, k.handle, 2, nil, &global[0], &local[0], 0, nil, nil)
	}
	return result.err("launching " + k.name)
}

func (c *context) Finish() error {
	event, err := c.mark()
	if err != nil {
		return err
	}
	return c.await(event)
}

// mark submits the queued work and returns an event that ends when it has.
func (c *context) mark() (handle, error) {
	var event handle
	if result := c.cl.enqueueMarker(c.work, 0, nil, &event); result != success {
		return 0, result.err("marking the queue")
	}
	if result := c.cl.flush(c.work); result != success {
		c.cl.releaseEvent(event)
		return 0, result.err("submitting work")
	}
	return event, nil
}

// spins reports whether the driver's own waits may burn a core, as NVIDIA's and
// Intel's do. Among GPUs, only AMD's are known to sleep.
func (h *hardware) spins() bool { return h.facts.GPU && h.vendor != vendorAMD }

// Between looks at an event, await sleeps for a share of its wait so far, so
// that it is seldom awake and ends little late.
const (
	shortestNap = 100 * time.Microsecond
	longestNap  = time.Millisecond
	napShare    = 32
)

// await blocks until a submitted event has ended, and releases it.
func (c *context) await(event handle) error {
	defer c.cl.releaseEvent(event)
	for start := time.Now(); c.spins() && c.running(event); {
		time.Sleep(min(max(time.Since(start)/napShare, shortestNap), longestNap))
	}
	return c.cl.waitForEvents(1, &event).err("waiting for the device")
}

func (c *context) running(event handle) bool {
	const executionStatus = 0x11d3
	var state int32 // positive until the command completes or fails
	return c.cl.getEventInfo(event, executionStatus, 4, unsafe.Pointer(&state), nil) == success && state > 0
}
