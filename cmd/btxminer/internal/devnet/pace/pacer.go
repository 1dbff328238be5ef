// Package pace holds what the devnet's nodes share: it sets their difficulty so
// that blocks come at a chosen rate, whatever mines them, and counts the blocks.
package pace

import (
	"cmp"
	"math"
	"time"

	"btxminer/internal/rules/pow"
)

// DefaultBlockTime is the mean time between blocks unless another is chosen.
const DefaultBlockTime = time.Second

const (
	minTries, maxTries = 2, 1e18

	// The gain falls from first to last as blocks confirm the difficulty.
	firstGain, lastGain = 2, 0.2
	// easing is how far the logarithm of the difficulty falls in one step.
	easing = 0.5

	// Signs that the miners have changed, upon which the gain starts again: a
	// run of early blocks or one very late one, in block times.
	early, earlyRun, veryLate = 0.75, 8, 6
)

// A Pacer raises the logarithm of the difficulty by its gain at every block and
// lowers it by as much for every block time that passes, so the two balance at
// the chosen rate. The fall comes in steps while a block is awaited, which finds
// a slow miner's level before its first block. It is not safe for concurrent use.
type Pacer struct {
	blockTime time.Duration
	least     float64
	tries     float64   // when the wait began
	began     time.Time // zero until someone asks for work
	blocks    int       // since the gain started again
	early     int       // blocks in a row
}

// NewPacer starts from a guess at the miners' tries a second. A guess that is
// too high is mended sooner than one that is too low.
func NewPacer(blockTime time.Duration, rate float64) *Pacer {
	blockTime = cmp.Or(max(blockTime, 0), DefaultBlockTime)
	return &Pacer{blockTime: blockTime, least: minTries, tries: rate * blockTime.Seconds()}
}

// AtLeast puts a floor under the difficulty, for blocks that are slow to check.
// Such blocks come late however easy they are, and without a floor the pacer
// answers with ever easier ones, which only lengthen the queue.
func (p *Pacer) AtLeast(tries float64) *Pacer {
	p.least = tries
	return p
}

// Target returns the target in force, which only eases until the next block,
// and the time when it next does.
func (p *Pacer) Target(now time.Time) (target pow.Number, until time.Time) {
	if p.began.IsZero() {
		p.tries, p.began = p.clamp(p.tries), now
	}
	step := max(time.Duration(float64(p.blockTime)*easing/p.gain()), 1)
	steps := now.Sub(p.began) / step
	tries := p.clamp(p.tries * math.Exp(-easing*float64(steps)))
	if tries == p.least {
		return pow.TargetFor(tries), now.Add(time.Hour)
	}
	return pow.TargetFor(tries), p.began.Add((steps + 1) * step)
}

// Block begins the wait for the next block.
func (p *Pacer) Block(now time.Time) {
	took := float64(now.Sub(p.began)) / float64(p.blockTime)
	p.tries, p.began = p.clamp(p.tries*math.Exp(p.gain()*(1-took))), now
	p.blocks++
	if p.early++; took >= early {
		p.early = 0
	}
	if p.early >= earlyRun || took > veryLate {
		p.blocks = min(p.blocks, 1)
	}
}

func (p *Pacer) gain() float64 { return max(lastGain, firstGain/(1+float64(p.blocks)/3)) }

func (p *Pacer) clamp(tries float64) float64 { return min(max(tries, p.least), maxTries) }
