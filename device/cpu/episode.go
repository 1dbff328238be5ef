package cpu

import "btxminer/device"

func newEpisodeEngine(Options) device.Engine { panic("the episode kernels are not written yet") }
