package gputest

import "btxminer/device/internal/driver"

// AsIntel returns an OpenCL device that runs the code written for Intel's
// compiler and byte dot products, all of which is standard OpenCL C.
func AsIntel(hardware driver.Device) driver.Device { return intelDevice{hardware} }

type intelDevice struct{ driver.Device }

func (d intelDevice) Open() (driver.Context, error) {
	context, err := d.Device.Open()
	return intelContext{context}, err
}

type intelContext struct{ driver.Context }

func (c intelContext) Compile(name, code string) (driver.Program, error) {
	return c.Context.Compile(name, "#define ON_INTEL 1\n#define CARD_HAS_DOT4 1\n"+code)
}
