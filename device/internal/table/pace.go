package table

import "time"

const (
	// blockTime is how long a table is good for, on average.
	blockTime = 2 * time.Minute
	// trialTime is how long a build runs before its speed is judged.
	trialTime = time.Second
	// maxOutrun heights in a row that end a build early mean a chain faster than
	// mainnet, on which the device would otherwise never get to mine.
	maxOutrun = 4
)

// A pace is the speed of a build. It leaves out the first step, in which a
// driver may compile the kernel.
type pace struct {
	warm     bool
	elements uint32
	spent    time.Duration
}

func (p *pace) add(elements uint32, took time.Duration) {
	if p.warm {
		p.elements, p.spent = p.elements+elements, p.spent+took
	}
	p.warm = true
}

// seconds is how long so many elements would take.
func (p *pace) seconds(elements uint32) float64 {
	return p.spent.Seconds() * float64(elements) / float64(max(p.elements, 1))
}

// tooSlow reports whether the elements that a whole table lacks would take
// longer than a block. Stopping part of the way is then no use either: half a
// table costs half the time and only doubles the rate. Within a block's time,
// any part pays for itself.
func (p *pace) tooSlow(lacking uint32) bool {
	return p.spent >= trialTime && p.seconds(lacking) > blockTime.Seconds()
}
