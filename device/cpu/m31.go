package cpu

import "btxminer/device"

func newM31Engine(Options) device.Engine { panic("the m31 kernels are not written yet") }
