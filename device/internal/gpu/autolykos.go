package gpu

import "btxminer/device"

func newAutolykosEngine(*session) device.Engine { panic("the autolykos kernels are not written yet") }
