package gpu

import "btxminer/device"

func newM31Engine(*session) device.Engine { panic("the m31 kernels are not written yet") }
