package nvml

import (
	"errors"
	"fmt"
	"slices"
)

// A Control is one setting of a card, as it was found.
type Control struct {
	Low, High int
	Set       func(int) error
	Restore   func() error
}

// PowerLimit is in W.
func (c Card) PowerLimit() (Control, error) {
	var low, high uint32
	found, err := get(c, c.api.powerLimit)
	if err == nil {
		err = c.api.powerLimitRange(c.handle, &low, &high).err()
	}
	return Control{
		Low: int(low+999) / 1000, High: int(high) / 1000,
		Set:     func(watts int) error { return c.api.setPowerLimit(c.handle, uint32(watts)*1000).err() },
		Restore: func() error { return c.api.setPowerLimit(c.handle, found).err() },
	}, err
}

// LockedClock is in MHz, of Graphics or Memory. NVML cannot tell whether a clock
// is locked, so to restore one is to unlock it.
func (c Card) LockedClock(clock Clock) (Control, error) {
	lock, unlock, since, generation := c.api.lockCore, c.api.unlockCore, int32(7), "Volta or GeForce 16"
	if clock == Memory {
		lock, unlock, since, generation = c.api.lockMemory, c.api.unlockMemory, 8, "GeForce 30"
	}
	var major, minor int32
	if c.api.capability(c.handle, &major, &minor) == success && major < since {
		return Control{}, fmt.Errorf("%w: that begins with %s", ErrNotSupported, generation)
	}
	clocks, err := c.supportedClocks(clock)
	if err != nil {
		return Control{}, err
	}
	return Control{
		Low: int(slices.Min(clocks)), High: int(slices.Max(clocks)),
		Set:     func(mhz int) error { return lock(c.handle, uint32(mhz), uint32(mhz)).err() },
		Restore: func() error { return unlock(c.handle).err() },
	}, nil
}

// supportedClocks returns at least the lowest and the highest. For a card that
// keeps no list, the lowest is left to the driver to judge.
func (c Card) supportedClocks(clock Clock) ([]uint32, error) {
	list := make([]uint32, 2048)
	count := uint32(len(list))
	result := c.api.memoryClocks(c.handle, &count, &list[0])
	if result == success && count > 0 && clock == Graphics {
		fastest := slices.Max(list[:count])
		count = uint32(len(list))
		result = c.api.coreClocks(c.handle, fastest, &count, &list[0])
	}
	if result == success && count > 0 {
		return list[:count], nil
	}
	var highest uint32
	err := c.api.maxClock(c.handle, clock, &highest).err()
	return []uint32{1, highest}, err
}

// CoreOffset is in MHz. The older calls come first, because they name the whole
// curve. Their successors name one performance state, and are given the highest.
func (c Card) CoreOffset() (Control, error) {
	state := clockOffsetV1{version: versionOne[clockOffsetV1](), clock: Graphics, state: fastestState}
	result := c.api.curveOffset(c.handle, &state.mhz)
	if result == success {
		result = c.api.curveOffsetRange(c.handle, &state.lowest, &state.limit)
	}
	if result.unavailable() {
		result = c.api.stateOffsets(c.handle, &state)
	}
	set := func(mhz int) error {
		wanted := state
		wanted.mhz = int32(mhz)
		result := c.api.setCurveOffset(c.handle, wanted.mhz)
		if result.unavailable() {
			result = c.api.setStateOffsets(c.handle, &wanted)
		}
		return result.err()
	}
	return Control{Low: int(state.lowest), High: int(state.limit), Set: set, Restore: func() error { return set(int(state.mhz)) }}, result.err()
}

// Fans is in percent, for all of the card's fans.
func (c Card) Fans() (Control, error) {
	count, err := get(c, c.api.fans)
	if err != nil {
		return Control{}, err
	}
	if count == 0 {
		return Control{}, fmt.Errorf("%w: it has no fan", ErrNotSupported)
	}
	low, high := uint32(0), uint32(100)
	if result := c.api.fanRange(c.handle, &low, &high); result != success && !result.unavailable() {
		return Control{}, result
	}
	var restorers []func() Error
	for fan := range count {
		restorers = append(restorers, c.fanRestorer(fan))
	}
	restore := func(fans uint32) (err error) {
		for _, restorer := range restorers[:fans] {
			err = errors.Join(err, restorer().err())
		}
		return err
	}
	set := func(percent int) error {
		for fan := range count {
			if result := c.api.setFan(c.handle, fan, uint32(percent)); result != success {
				return errors.Join(result, restore(fan))
			}
		}
		return nil
	}
	return Control{Low: int(low), High: int(high), Set: set, Restore: func() error { return restore(count) }}, nil
}

// fanRestorer hands the fan back to the driver, unless it is known to have a fixed speed.
func (c Card) fanRestorer(fan uint32) func() Error {
	var policy, target uint32
	if c.api.fanPolicy(c.handle, fan, &policy) == success && policy == manualFan && c.api.fanTarget(c.handle, fan, &target) == success {
		return func() Error { return c.api.setFan(c.handle, fan, target) }
	}
	return func() Error { return c.api.releaseFan(c.handle, fan) }
}
