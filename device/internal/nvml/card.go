package nvml

// A Card is one of NVIDIA's GPUs.
type Card struct {
	handle handle
	has    func(call) bool
}

func (c Card) get(name call, args ...int) (Level, Error) {
	if !c.has(name) {
		return Level{}, ErrNoFunction
	}
	return c.handle.get(name, args...)
}

func (c Card) set(name call, args ...int) Error {
	if !c.has(name) {
		return ErrNoFunction
	}
	return c.handle.set(name, args...)
}

// newest makes the first of the calls that the driver offers.
func (c Card) newest(calls ...call) (level Level, result Error) {
	for _, name := range calls {
		if level, result = c.get(name); !result.unavailable() {
			break
		}
	}
	return level, result
}

func reading(level Level, result Error) (float64, error) { return float64(level.Now), result.err() }

// A Clock is a clock domain.
type Clock int

// The clock domains.
const (
	Graphics Clock = iota
	SM
	Memory
)

// Temperature returns that of the core, in °C.
func (c Card) Temperature() (float64, error) {
	const coreSensor = 0
	if level, result := c.get(temperature); !result.unavailable() {
		return reading(level, result)
	}
	return reading(c.get(formerTemperature, coreSensor))
}

// MemoryTemperature is in °C. A card that keeps it to itself may answer zero.
func (c Card) MemoryTemperature() (float64, error) {
	const memoryTemperature = 82
	level, result := c.get(fieldValue, memoryTemperature)
	if result == success && level.Now <= 0 {
		result = ErrNotSupported
	}
	return reading(level, result)
}

// Power returns the draw, in W.
func (c Card) Power() (float64, error) {
	milliwatts, err := reading(c.get(power))
	return milliwatts / 1000, err
}

// FanSpeed returns that of the first fan, in percent.
func (c Card) FanSpeed() (float64, error) { return reading(c.get(fanSpeed)) }

// Clock returns the present frequency, in MHz.
func (c Card) Clock(clock Clock) (float64, error) { return reading(c.get(clockNow, int(clock))) }

// ClockReasons returns the bits that say why the clocks are held down.
func (c Card) ClockReasons() (uint64, error) {
	bits, result := c.newest(reasons, formerReasons)
	return uint64(bits.Now), result.err()
}

// Processes counts the programs that compute on the card. Under Windows' display
// driver model that cannot be told: every program that draws is listed.
func (c Card) Processes() (int, error) {
	const wddm = 0
	if model, result := c.get(driverModel); result == success && model.Now == wddm {
		return 0, ErrNotSupported
	}
	count, result := c.newest(processesV3, processesV2, processesV1)
	return count.Now, result.err()
}
