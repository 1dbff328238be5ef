package gpu

var MemoryAdvice = memoryAdvice

const (
	ShortestLaunch = shortestLaunch
	SweepHeader    = sweepHeader
)
