package cuda

import (
	"cmp"
	"fmt"
	"runtime"
	"unsafe"

	"btxminer/device/internal/driver"
	"btxminer/internal/base/text"
)

// A context is a card's primary context, current on the thread that opened it.
// Readbacks have a stream of their own, so that they overlap launches.
type context struct {
	*card
	work, copies handle
	modules      []handle
	staging      [4]*transfer
	nextStage    int
}

func (c *card) Open() (driver.Context, error) {
	const blockingSync = 4 // without it every wait burns a core
	if err := c.cu.check(c.cu.primaryCtxSetFlags(c.id, blockingSync), "asking for blocking waits"); err != nil {
		return nil, err
	}
	var primary handle
	if err := c.cu.check(c.cu.primaryCtxRetain(&primary, c.id), "creating a context"); err != nil {
		return nil, err
	}
	if err := c.cu.check(c.cu.ctxSetCurrent(primary), "entering the context"); err != nil {
		c.cu.primaryCtxRelease(c.id)
		return nil, err
	}
	opened := &context{card: c}
	if err := opened.start(); err != nil {
		_ = opened.Close() // the first failure is the cause
		return nil, err
	}
	return opened, nil
}

func (c *context) start() (err error) {
	const nonBlocking = 1 // no ties to the default stream
	for _, stream := range []*handle{&c.work, &c.copies} {
		if err := c.cu.check(c.cu.streamCreate(stream, nonBlocking), "creating a stream"); err != nil {
			return err
		}
	}
	for i := range c.staging {
		if c.staging[i], err = c.newTransfer(stageBytes); err != nil {
			return err
		}
	}
	return nil
}

// Close goes on past failures, as every call fails once the device is lost.
// The manual promises the device back only to a new process.
func (c *context) Close() error {
	c.cu.ctxSynchronize()
	for _, stage := range c.staging {
		if stage != nil {
			stage.Free()
		}
	}
	for _, module := range c.modules {
		c.cu.moduleUnload(module)
	}
	for _, stream := range []handle{c.work, c.copies} {
		if stream != 0 {
			c.cu.streamDestroy(stream)
		}
	}
	return c.cu.check(cmp.Or(c.cu.ctxSetCurrent(0), c.cu.primaryCtxRelease(c.id)), "releasing the context")
}

func (c *context) Finish() error { return c.cu.check(c.cu.ctxSynchronize(), "waiting for the card") }

type program struct {
	cu     *api
	module handle
}

func (c *context) Compile(name, code string) (driver.Program, error) {
	const errorLogBuffer, errorLogSize = 5, 6
	log := make([]byte, 4096)
	options := [...]int32{errorLogBuffer, errorLogSize}
	values := struct {
		buffer *byte
		size   uintptr // takes the place of a pointer
	}{&log[0], uintptr(len(log))}
	var pin runtime.Pinner
	defer pin.Unpin()
	pin.Pin(values.buffer)

	var module handle
	r := c.cu.moduleLoadDataEx(&module, code, uint32(len(options)), &options[0], unsafe.Pointer(&values))
	if err := c.cu.check(r, "compiling the "+name+" kernels"); err != nil {
		if said := cString(log); said != "" {
			err = fmt.Errorf("%w: %s", err, text.PrintableUpTo(said, len(log)))
		}
		return nil, err
	}
	c.modules = append(c.modules, module)
	return program{c.cu, module}, nil
}

type kernel struct {
	name          string
	function      handle
	dynamicShared int // the most that has been opted in to
}

func (k *kernel) Name() string { return k.name }

func (p program) Kernel(name string) (driver.Kernel, error) {
	k := &kernel{name: name}
	if err := p.cu.check(p.cu.moduleGetFunction(&k.function, p.module, name), "finding the kernel "+name); err != nil {
		return nil, err
	}
	return k, nil
}

func (c *context) Launch(entry driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	k := entry.(*kernel)
	if grid.DynamicShared > k.dynamicShared {
		if err := c.optIn(k, grid.DynamicShared); err != nil {
			return err
		}
	}
	// The driver takes a pointer to each value, and copies them before it returns.
	params := make([]unsafe.Pointer, 0, len(buffers)+1)
	for _, b := range buffers {
		params = append(params, unsafe.Pointer(&b.(*buffer).address))
	}
	params = append(params, unsafe.Pointer(&scalars[0]))
	var pin runtime.Pinner
	defer pin.Unpin()
	for _, p := range params {
		pin.Pin(p)
	}
	r := c.cu.launchKernel(k.function, uint32(grid.X), uint32(grid.Y), 1, uint32(grid.Threads), 1, 1,
		uint32(grid.DynamicShared), c.work, &params[0], nil)
	return c.cu.check(r, "launching "+k.name)
}

// optIn lets a kernel have so much dynamic shared memory. It also asks for as
// much of the L1 cache as can be shared memory, so that two blocks fit a unit.
func (c *context) optIn(k *kernel, bytes int) error {
	const maxDynamicShared, preferredCarveout, percent = 8, 9, 100
	r := c.cu.funcSetAttribute(k.function, maxDynamicShared, int32(bytes))
	if r == success {
		k.dynamicShared = bytes
		r = c.cu.funcSetAttribute(k.function, preferredCarveout, percent)
	}
	return c.cu.check(r, fmt.Sprintf("reserving %d bytes of shared memory for %s", bytes, k.name))
}
