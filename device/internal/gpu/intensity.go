package gpu

import (
	"cmp"
	"sync/atomic"
)

const fullIntensity = 100

// An Intensity is the share of the time for which one card is kept busy. Any
// goroutine may change it while the card works. The zero value is 100%, and so is nil.
type Intensity struct{ percent atomic.Int32 }

// NewIntensity returns an Intensity that has been Set.
func NewIntensity(percent int) *Intensity {
	i := new(Intensity)
	i.Set(percent)
	return i
}

// Set takes anything outside 1 to 100 for 100. It does nothing to nil, which
// stands for a device that has no intensity.
func (i *Intensity) Set(percent int) {
	if i != nil {
		i.percent.Store(int32(min(max(percent, 0), fullIntensity)))
	}
}

// Percent is from 1 to 100.
func (i *Intensity) Percent() int {
	if i == nil {
		return fullIntensity
	}
	return cmp.Or(int(i.percent.Load()), fullIntensity)
}
