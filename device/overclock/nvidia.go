package overclock

import "btxminer/device/internal/nvml"

type nvidia struct{ nvml.Card }

func (n nvidia) control(s Setting) control {
	switch s {
	case Fan:
		return n.fans()
	case PowerLimit:
		return n.powerLimit()
	case CoreClock:
		return n.lock(nvml.Graphics)
	case MemoryClock:
		return n.lock(nvml.Memory)
	case CoreOffset:
		return n.offset(nvml.Graphics)
	default:
		return n.offset(nvml.Memory)
	}
}

func (n nvidia) powerLimit() control {
	const milliwatts = 1000
	return control{
		inspect: func() (Range, error) {
			level, err := n.PowerLimit()
			return Range{(level.Low + milliwatts - 1) / milliwatts, level.High / milliwatts, State{level.Now}}, err
		},
		set:     func(watts Value) error { return n.SetPowerLimit(watts.N * milliwatts) },
		restore: func(found State) error { return n.SetPowerLimit(found[0]) },
	}
}

// lock restores by unlocking, since NVML cannot tell whether a clock was locked.
func (n nvidia) lock(clock nvml.Clock) control {
	return control{
		inspect: func() (Range, error) {
			level, err := n.LockRange(clock)
			return Range{level.Low, level.High, State{0}}, err
		},
		set:     func(mhz Value) error { return n.Lock(clock, mhz.N) },
		restore: func(State) error { return n.Unlock(clock) },
	}
}

func (n nvidia) offset(clock nvml.Clock) control {
	return control{
		inspect: func() (Range, error) {
			level, err := n.Offset(clock)
			return Range{level.Low, level.High, State{level.Now}}, err
		},
		set:     func(mhz Value) error { return n.SetOffset(clock, mhz.N) },
		restore: func(found State) error { return n.SetOffset(clock, found[0]) },
	}
}

func (n nvidia) fans() control {
	return control{
		inspect: func() (Range, error) {
			speeds, err := n.Fans()
			if err != nil {
				return Range{}, err
			}
			level, err := n.FanRange()
			return Range{level.Low, level.High, speeds}, err
		},
		set: func(percent Value) error {
			speeds, err := n.Fans()
			if err != nil {
				return err
			}
			for fan := range speeds {
				if speeds[fan] = percent.N; percent.Kind == Auto {
					speeds[fan] = nvml.AutomaticFan
				}
			}
			return n.SetFans(speeds)
		},
		restore: func(found State) error { return n.SetFans(found) },
	}
}
