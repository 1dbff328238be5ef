package cpu

import "btxminer/device"

func newAutolykosEngine(Options) device.Engine { panic("the autolykos kernels are not written yet") }
