package sass

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The issue model's assumptions, in cycles. The stalls and scoreboards are ptxas's own.
const (
	schedulers     = 4   // of a multiprocessor, each with a tensor pipe
	tensorRate     = 256 // multiply-adds a cycle in that pipe, on GeForce cards
	tensorLatency  = 14  // from its last cycle to the result
	queueDepth     = 4   // memory instructions that a scheduler can have waiting
	memoryRate     = 128 // bytes a cycle through the one memory pipe that the schedulers share
	leastMemory    = 2   // that any instruction holds that pipe
	sharedLatency  = 24  // from there to a register
	globalLatency  = 600
	barrierLatency = 20 // from the last warp's arrival
)

// Assumptions says in words what MainLoop.Busy takes a card to be.
var Assumptions = fmt.Sprintf(`"Tensor pipe busy" issues the main loop cycle by cycle, for every warp of a multiprocessor, under ptxas's own stalls and scoreboards.
The %d schedulers share one memory pipe of %d bytes a cycle, and each can queue %d instructions for it. Shared memory answers in %d cycles,
global memory in %d and a barrier in %d. The figure is the lower of two: a scheduler stays with a warp while it can, or takes them in turn.
A crew's instructions, bank conflicts and the cache's rate are left out.`,
	schedulers, memoryRate, queueDepth, sharedLatency, globalLatency, barrierLatency)

// A MainLoop is the straight run of code that holds a kernel's tensor instructions.
type MainLoop []step

// A step is an instruction with what it asks of the pipes.
type step struct {
	control
	letter  byte // in the loop's picture
	tensor  int  // cycles of the tensor pipe
	memory  int  // cycles of the memory pipe
	latency int  // from the end of those to the result
	barrier bool
	// DEPBAR waits until a scoreboard counts no more than so many.
	counted, most int
}

var (
	tensorShape = regexp.MustCompile(`^\.(16|8)(8)(16|32)\.`)
	matrixCount = regexp.MustCompile(`^\.16\.MT?88\.([24])`)
	accessBits  = regexp.MustCompile(`^\S*\.(64|128)\b`)
	countedWait = regexp.MustCompile(`^\.LE SB(\d), 0x(\d)`)
)

// MainLoop fails unless the tensor instructions all lie in one loop without branches.
func (k *Kernel) MainLoop() (loop MainLoop, err error) {
	for _, b := range k.blocks {
		if b.mix.Tensor == 0 {
			continue
		}
		if loop != nil || b.label == "" || b.jump != b.label {
			return nil, errors.New("the tensor instructions are not in one loop without branches")
		}
		for _, in := range b.code {
			s, err := stepOf(in)
			if err != nil {
				return nil, err
			}
			loop = append(loop, s)
		}
	}
	if loop == nil {
		return nil, errors.New("there is no tensor instruction")
	}
	return loop, nil
}

func stepOf(in instruction) (step, error) {
	s := step{control: in.control, letter: '.', counted: noScoreboard}
	access := func(letter byte, latency int) {
		laneBytes := 4
		if bits := accessBits.FindStringSubmatch(in.rest); bits != nil {
			laneBytes = number(bits[1]) / 8
		} else if matrices := matrixCount.FindStringSubmatch(in.rest); matrices != nil {
			laneBytes = 4 * number(matrices[1])
		}
		s.letter, s.memory, s.latency = letter, max(leastMemory, 32*laneBytes/memoryRate), latency
	}
	shape, wait := tensorShape.FindStringSubmatch(in.rest), countedWait.FindStringSubmatch(in.rest)
	switch {
	case in.disabled: // ptxas pads with these
	case in.opcode == "IMMA" && shape != nil:
		s.letter, s.tensor, s.latency = 'M', number(shape[1])*number(shape[2])*number(shape[3])/tensorRate, tensorLatency
	case in.opcode == "LDSM" || in.opcode == "LDS":
		access('L', sharedLatency)
	case in.opcode == "STS":
		access('S', 0)
	case in.opcode == "LDG" || in.opcode == "LDGSTS":
		access('G', globalLatency)
	case in.opcode == "LDGDEPBAR": // its scoreboard is held until the copies before it have landed
		s.memory, s.latency = leastMemory, globalLatency
	case in.opcode == "DEPBAR" && wait != nil:
		s.counted, s.most = number(wait[1]), number(wait[2])
	case in.opcode == "BAR":
		s.letter, s.barrier = 'B', true
	case in.opcode == "IMMA" || in.opcode == "DEPBAR" || s.written != noScoreboard:
		return s, fmt.Errorf("the model does not know how long %s%s takes", in.opcode, in.rest)
	}
	return s, nil
}

// String draws the loop. M is a tensor instruction, G a read of global memory, L a load
// from shared memory, S a store to it, B the barrier and a dot anything else.
func (l MainLoop) String() string {
	var picture strings.Builder
	for _, s := range l {
		picture.WriteByte(s.letter)
	}
	return picture.String()
}

// Busy is the share of cycles in which the tensor pipes work, when a multiprocessor
// runs the loop in so many blocks of so many warps. NVIDIA does not say how a
// scheduler picks its warp, so this is the worse of the two likely ways.
func (l MainLoop) Busy(blocks, warps int) float64 {
	return min(l.busy(blocks, warps, true), l.busy(blocks, warps, false))
}

type warp struct {
	next     int                // in the loop
	ready    int                // the cycle from which it may issue
	waiting  bool               // at the barrier
	releases [scoreboards][]int // the cycle of each result that is counted
}

type scheduler struct {
	warps      []*warp
	first      int   // which of them is asked first
	tensorFree int   // a cycle
	queue      []int // the cycle at which each memory instruction leaves
}

// A unit is a multiprocessor.
type unit struct {
	loop       MainLoop
	now        int
	memoryFree int // a cycle
	worked     int // cycles, of all the tensor pipes
}

func (l MainLoop) busy(blocks, warps int, greedy bool) float64 {
	const warmUp, measured = 10_000, 100_000
	var all [schedulers]scheduler
	team := make([]warp, blocks*warps)
	for i := range team {
		all[i%schedulers].warps = append(all[i%schedulers].warps, &team[i])
	}
	u := unit{loop: l}
	for ; u.now < warmUp+measured; u.now++ {
		if u.now == warmUp {
			u.worked = 0
		}
		for i := range all {
			u.schedule(&all[i], greedy)
		}
		for block := range slices.Chunk(team, warps) {
			u.openBarrier(block)
		}
	}
	return float64(u.worked) / (schedulers * measured)
}

// schedule issues at most one instruction.
func (u *unit) schedule(s *scheduler, greedy bool) {
	s.queue = u.pending(s.queue)
	for i := range s.warps {
		if at := (s.first + i) % len(s.warps); u.canIssue(s, s.warps[at]) {
			u.issue(s, s.warps[at])
			if s.first = at; !greedy {
				s.first++
			}
			return
		}
	}
}

// pending drops the cycles that have come.
func (u *unit) pending(cycles []int) []int {
	return slices.DeleteFunc(cycles, func(cycle int) bool { return cycle <= u.now })
}

func (u *unit) canIssue(s *scheduler, w *warp) bool {
	in := &u.loop[w.next]
	if w.waiting || w.ready > u.now || in.tensor > 0 && s.tensorFree > u.now || in.memory > 0 && len(s.queue) == queueDepth {
		return false
	}
	for board := range w.releases {
		w.releases[board] = u.pending(w.releases[board])
		if count := len(w.releases[board]); in.waits>>board&1 == 1 && count > 0 || in.counted == board && count > in.most {
			return false
		}
	}
	return true
}

func (u *unit) issue(s *scheduler, w *warp) {
	in, done := &u.loop[w.next], u.now
	if in.tensor > 0 {
		done += in.tensor
		s.tensorFree, u.worked = done, u.worked+in.tensor
	}
	if in.memory > 0 {
		done = max(u.now, u.memoryFree) + in.memory
		u.memoryFree, s.queue = done, append(s.queue, done)
	}
	if in.read != noScoreboard {
		w.releases[in.read] = append(w.releases[in.read], done)
	}
	if in.written != noScoreboard {
		w.releases[in.written] = append(w.releases[in.written], done+in.latency)
	}
	w.next, w.ready, w.waiting = (w.next+1)%len(u.loop), u.now+in.stall, in.barrier
}

func (u *unit) openBarrier(block []warp) {
	for i := range block {
		if !block[i].waiting {
			return
		}
	}
	for i := range block {
		block[i].waiting, block[i].ready = false, u.now+barrierLatency
	}
}
