package sensors

// NVIDIA's reasons for lower clocks, alike in NVML and nvidia-smi.
const (
	reasonClockSetting    = 0x02
	reasonPowerCap        = 0x04
	reasonHardware        = 0x08 // set along with either hardware reason below
	reasonSoftwareThermal = 0x20
	reasonHardwareThermal = 0x40
	reasonPowerBrake      = 0x80
)

func nvidiaThrottle(reasons uint64) (t Throttle) {
	if reasons&reasonPowerCap != 0 {
		t |= ThrottlePower
	}
	if reasons&(reasonSoftwareThermal|reasonHardwareThermal) != 0 {
		t |= ThrottleThermal
	}
	if reasons&reasonPowerBrake != 0 || reasons&(reasonHardware|reasonHardwareThermal) == reasonHardware {
		t |= ThrottleHardware
	}
	if reasons&reasonClockSetting != 0 {
		t |= ThrottleClocks
	}
	return t
}

// sharedBy takes one of a card's compute processes to be the miner. Their ids
// cannot tell: in a container the driver reports the host's.
func sharedBy(processes int) bool { return processes > 1 }
