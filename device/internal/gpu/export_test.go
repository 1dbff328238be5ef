package gpu

const (
	ShortestLaunch = shortestLaunch
	SweepHeader    = sweepHeader
)
