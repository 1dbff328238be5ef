package nvml

import (
	"cmp"
	"fmt"
)

// The calls of each clock that can be set, and the first cards that can lock it.
var clocks = map[Clock]struct {
	lock, unlock                               call
	formerOffset, formerRange, setFormerOffset call
	since                                      int // compute capability
	generation                                 string
}{
	Graphics: {lockCore, unlockCore, formerCoreOffset, formerCoreRange, setFormerCoreOffset, 7, "Volta or GeForce 16"},
	Memory:   {lockMemory, unlockMemory, formerMemoryOffset, formerMemoryRange, setFormerMemoryOffset, 8, "GeForce 30"},
}

// bounded joins a figure and its bounds, which are two calls.
func (c Card) bounded(figure, bounds call) (Level, Error) {
	now, result := c.get(figure)
	level, boundsResult := c.get(bounds)
	level.Now = now.Now
	return level, cmp.Or(result, boundsResult)
}

// PowerLimit is in mW.
func (c Card) PowerLimit() (Level, error) {
	level, result := c.bounded(powerLimit, powerLimitRange)
	return level, result.err()
}

// SetPowerLimit takes mW.
func (c Card) SetPowerLimit(milliwatts int) error { return c.set(setPowerLimit, milliwatts).err() }

// LockRange returns the bounds for Lock. For a card that keeps no list of clocks, the
// lowest is left to the driver to judge. NVML cannot tell whether a clock is locked.
func (c Card) LockRange(clock Clock) (Level, error) {
	if major, result := c.get(capability); result == success && major.Now < clocks[clock].since {
		return Level{}, fmt.Errorf("%w: that begins with %s", ErrNotSupported, clocks[clock].generation)
	}
	level, result := c.get(memoryClocks)
	if result == success && level.High > 0 && clock == Graphics {
		level, result = c.get(coreClocks, level.High)
	}
	if result == success && level.High > 0 {
		return level, nil
	}
	level, result = c.get(maxClock, int(clock))
	return Level{Low: 1, High: level.Now}, result.err()
}

// Lock holds the Graphics or Memory clock at so many MHz.
func (c Card) Lock(clock Clock, mhz int) error { return c.set(clocks[clock].lock, mhz, mhz).err() }

// Unlock undoes Lock.
func (c Card) Unlock(clock Clock) error { return c.set(clocks[clock].unlock).err() }

// Offset is in MHz, of Graphics or Memory.
func (c Card) Offset(clock Clock) (Level, error) {
	level, result := c.get(clockOffset, int(clock))
	if result.unavailable() {
		level, result = c.bounded(clocks[clock].formerOffset, clocks[clock].formerRange)
		level = Level{signed(level.Now), signed(level.Low), signed(level.High)}
	}
	return level, offsetError(result)
}

// SetOffset takes MHz.
func (c Card) SetOffset(clock Clock, mhz int) error {
	result := c.set(setClockOffset, int(clock), mhz)
	if result.unavailable() {
		result = c.set(clocks[clock].setFormerOffset, mhz)
	}
	return offsetError(result)
}

// signed mends a negative offset from the deprecated calls. They divide its kHz as if
// unsigned, and double that for the memory, so -2000 reads as 8587934.
func signed(mhz int) int {
	const wrap = 1 << 32 / 1000
	return mhz - (mhz+wrap/2)/wrap*wrap
}

// offsetError allows for Pascal, where "not found" means the offset and not the card.
func offsetError(result Error) error {
	if result == ErrNotFound {
		return ErrNotSupported
	}
	return result.err()
}

// AutomaticFan is the speed of a fan that the driver controls.
const AutomaticFan = -1

// FanRange returns the bounds of a fixed speed, in percent.
func (c Card) FanRange() (Level, error) {
	level, result := c.get(fanRange)
	if result.unavailable() {
		return Level{High: 100}, nil
	}
	return level, result.err()
}

// Fans returns the speed of each fan: AutomaticFan, unless it is known to be fixed.
func (c Card) Fans() (speeds []int, err error) {
	const manual = 1
	count, result := c.get(fanCount)
	if result != success {
		return nil, result
	}
	if count.Now == 0 {
		return nil, fmt.Errorf("%w: it has no fan", ErrNotSupported)
	}
	for fan := range count.Now {
		speeds = append(speeds, AutomaticFan)
		if policy, result := c.get(fanPolicy, fan); result == success && policy.Now == manual {
			if target, result := c.get(fanTarget, fan); result == success {
				speeds[fan] = target.Now
			}
		}
	}
	return speeds, nil
}

// SetFans gives each fan its speed, and goes on after one that fails.
func (c Card) SetFans(speeds []int) error {
	var result Error
	for fan, percent := range speeds {
		if percent == AutomaticFan {
			result = cmp.Or(result, c.set(releaseFan, fan))
		} else {
			result = cmp.Or(result, c.set(setFan, fan, percent))
		}
	}
	return result.err()
}
