package metal

import (
	"cmp"
	"fmt"

	"btxminer/device/internal/driver"
)

// maxInFlight keeps below the 64 command buffers at which a queue blocks.
const maxInFlight = 32

// A context commits a command buffer for each call. Metal tracks the buffers
// that each one touches, so it keeps dependent work in order and is free to
// overlap a copy with the next launch.
type context struct {
	*hardware
	queue    object
	owned    []object // until Close
	inFlight []object // command buffers, oldest first
	retired  uint64   // how many came before those
}

// submit commits what encode records, and returns a ticket for await.
func (c *context) submit(encode func(commands object)) (uint64, error) {
	if len(c.inFlight) == maxInFlight {
		if err := c.await(c.retired + 1); err != nil {
			return 0, err
		}
	}
	commands := c.mtl.newCommands(c.queue)
	if commands == 0 {
		return 0, fmt.Errorf("%w (no command buffer)", driver.ErrDeviceLost)
	}
	encode(commands)
	c.mtl.commit(commands)
	c.inFlight = append(c.inFlight, commands)
	return c.retired + uint64(len(c.inFlight)), nil
}

// await retires every command buffer up to the ticket's. A failure shows only
// in the one that failed, while the copy after it would deliver stale bytes.
func (c *context) await(ticket uint64) error {
	var first error
	for ; c.retired < ticket; c.retired++ {
		first = cmp.Or(first, c.mtl.wait(c.inFlight[0]).err())
		c.mtl.release(c.inFlight[0])
		c.inFlight = c.inFlight[1:]
	}
	return first
}

func (c *context) Finish() error { return c.await(c.retired + uint64(len(c.inFlight))) }

func (c *context) Close() error {
	err := c.Finish()
	for _, o := range c.owned {
		c.mtl.release(o)
	}
	return err
}

type program struct {
	context *context
	library object
}

type kernel struct {
	name       string
	pipeline   object
	maxThreads int
}

func (k kernel) Name() string { return k.name }

func (c *context) Compile(name, code string) (driver.Program, error) {
	library, err := c.mtl.newLibrary(c.gpu, c.macros+code)
	if err != nil {
		return nil, fmt.Errorf("compiling the %s kernels: %w", name, err)
	}
	c.owned = append(c.owned, library)
	return program{c, library}, nil
}

func (p program) Kernel(name string) (driver.Kernel, error) {
	c := p.context
	pipeline, maxThreads, err := c.mtl.newPipeline(c.gpu, p.library, name)
	if err != nil {
		return nil, fmt.Errorf("preparing the kernel %s: %w", name, err)
	}
	c.owned = append(c.owned, pipeline)
	return kernel{name, pipeline, maxThreads}, nil
}

func (c *context) Launch(entry driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	k := entry.(kernel)
	if grid.Threads > k.maxThreads { // Metal would skip the launch without a word
		return fmt.Errorf("%s needs groups of %d threads and this GPU gives it %d", k.name, grid.Threads, k.maxThreads)
	}
	objects := make([]object, len(buffers))
	for i, b := range buffers {
		objects[i] = b.(buffer).object
	}
	_, err := c.submit(func(commands object) { c.mtl.dispatch(commands, k.pipeline, grid, scalars, objects) })
	return err
}
