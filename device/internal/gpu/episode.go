package gpu

import "btxminer/device"

func newEpisodeEngine(*session) device.Engine { panic("the episode kernels are not written yet") }
