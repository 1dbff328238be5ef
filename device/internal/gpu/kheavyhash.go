package gpu

import "btxminer/device"

func newKHeavyHashEngine(*session) device.Engine { panic("the kheavyhash kernels are not written yet") }
