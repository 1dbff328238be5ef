package cpu

import "btxminer/device"

func newKHeavyHashEngine(Options) device.Engine { panic("the kheavyhash kernels are not written yet") }
