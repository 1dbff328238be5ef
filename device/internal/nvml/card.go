package nvml

// A Card is one of NVIDIA's GPUs.
type Card struct {
	api    *api
	handle handle
}

func get[T any](c Card, call func(handle, *T) Error) (value T, err error) {
	err = call(c.handle, &value).err()
	return value, err
}

// Temperature returns that of the core, in °C.
func (c Card) Temperature() (float64, error) {
	reading := temperatureV1{version: versionOne[temperatureV1](), sensor: coreSensor}
	if result := c.api.temperatureV(c.handle, &reading); !result.unavailable() {
		return float64(reading.celsius), result.err()
	}
	var celsius uint32
	err := c.api.temperature(c.handle, coreSensor, &celsius).err()
	return float64(celsius), err
}

// Power returns the draw, in W.
func (c Card) Power() (float64, error) {
	milliwatts, err := get(c, c.api.power)
	return float64(milliwatts) / 1000, err
}

// FanSpeed returns that of the first fan, in percent.
func (c Card) FanSpeed() (float64, error) {
	percent, err := get(c, c.api.fanSpeed)
	return float64(percent), err
}

// Clock returns the present frequency, in MHz.
func (c Card) Clock(clock Clock) (float64, error) {
	var mhz uint32
	err := c.api.clock(c.handle, clock, &mhz).err()
	return float64(mhz), err
}

// ClockReasons returns the bits that say why the clocks are held down.
func (c Card) ClockReasons() (reasons uint64, err error) {
	result := c.api.eventReasons(c.handle, &reasons)
	if result.unavailable() {
		result = c.api.formerReasons(c.handle, &reasons)
	}
	return reasons, result.err()
}

// Processes counts the programs that compute on the card. Under Windows' display
// driver model that cannot be told: every program that draws is listed.
func (c Card) Processes() (int, error) {
	var model, pending uint32
	if c.api.driverModel(c.handle, &model, &pending) == success && model == wddm {
		return 0, ErrNotSupported
	}
	list := make([]process, 16)
	for _, call := range c.api.processes {
		count := uint32(len(list))
		switch result := call(c.handle, &count, &list[0]); {
		case result == success || result == errTooSmall:
			return int(count), nil
		case !result.unavailable():
			return 0, result
		}
	}
	return 0, ErrNotSupported
}
