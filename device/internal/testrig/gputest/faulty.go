package gputest

import (
	"fmt"

	"btxminer/device/internal/driver"
)

// A FaultyCard is a working device with the faults that its fields switch on.
type FaultyCard struct {
	driver.Device
	Unusable, OpenError, LaunchError, FinishError error

	Largest int          // buffer, if not zero
	Corrupt func([]byte) // changes what is read back
	Called  func(string) // hears of launches and waits
	Live    int          // contexts and readbacks

	Launched func(kernel string, scalars []uint32)
}

func (c *FaultyCard) Facts() driver.Facts {
	facts := c.Device.Facts()
	facts.Unusable = c.Unusable
	return facts
}

func (c *FaultyCard) Open() (driver.Context, error) {
	if c.OpenError != nil {
		return nil, c.OpenError
	}
	context, err := c.Device.Open()
	c.Live++
	return faultyContext{context, c}, err
}

func (c *FaultyCard) note(call string) {
	if c.Called != nil {
		c.Called(call)
	}
}

type faultyContext struct {
	driver.Context
	card *FaultyCard
}

func (c faultyContext) Close() error {
	c.card.Live--
	return c.Context.Close()
}

func (c faultyContext) Alloc(bytes int) (driver.Buffer, error) {
	if c.card.Largest > 0 && bytes > c.card.Largest {
		return nil, fmt.Errorf("%w (planted)", driver.ErrOutOfMemory)
	}
	return c.Context.Alloc(bytes)
}

func (c faultyContext) Launch(kernel driver.Kernel, grid driver.Grid, scalars []uint32, buffers ...driver.Buffer) error {
	if c.card.note("launch"); c.card.LaunchError != nil {
		return c.card.LaunchError
	}
	if c.card.Launched != nil {
		c.card.Launched(kernel.Name(), scalars)
	}
	return c.Context.Launch(kernel, grid, scalars, buffers...)
}

func (c faultyContext) Finish() error {
	if c.card.note("finish"); c.card.FinishError != nil {
		return c.card.FinishError
	}
	return c.Context.Finish()
}

func (c faultyContext) NewReadback(bytes int) (driver.Readback, error) {
	host, err := c.Context.NewReadback(bytes)
	c.card.Live++
	return faultyReadback{host, c.card}, err
}

type faultyReadback struct {
	driver.Readback
	card *FaultyCard
}

func (r faultyReadback) Wait() ([]byte, error) {
	r.card.note("wait")
	data, err := r.Readback.Wait()
	if err == nil && r.card.Corrupt != nil {
		r.card.Corrupt(data)
	}
	return data, err
}

func (r faultyReadback) Free() {
	r.card.Live--
	r.Readback.Free()
}
