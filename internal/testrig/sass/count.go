package sass

import (
	"math"
	"regexp"
	"slices"
)

// A Mix counts instructions, once for each warp, by the pipe that takes them.
// NOP padding is left out.
type Mix struct {
	All    float64
	Tensor float64 // IMMA
	ALU    float64 // logic, shifts, additions and comparisons
	FMA    float64 // IMAD and dp4a
}

// Cycles is the least that one scheduler needs for all but the tensor
// instructions: it issues one a cycle, and either pipe takes a warp in two.
func (m Mix) Cycles() float64 { return max(m.All-m.Tensor, 2*m.ALU, 2*m.FMA) }

// Plus returns m with so many times the other added.
func (m Mix) Plus(times float64, other Mix) Mix {
	return Mix{m.All + times*other.All, m.Tensor + times*other.Tensor, m.ALU + times*other.ALU, m.FMA + times*other.FMA}
}

var otherPipes = regexp.MustCompile(`^(U|LD|ST|ATOM|RED|BRA|BAR|BSSY|BSYNC|DEPBAR|EXIT|S2|R2U|SHFL|VOTE|WARPSYNC|YIELD|MUFU|I2F|F2I|POPC|FLO)`)

func mixOf(opcode string) Mix {
	switch {
	case opcode == "NOP":
		return Mix{}
	case opcode == "IMMA":
		return Mix{All: 1, Tensor: 1}
	case opcode == "IMAD" || opcode == "IDP":
		return Mix{All: 1, FMA: 1}
	case otherPipes.MatchString(opcode):
		return Mix{All: 1}
	}
	return Mix{All: 1, ALU: 1}
}

// Work is what a kernel executes, split at its main loop: the one with the
// tensor instructions. In a kernel that has none, all comes after.
type Work struct {
	Loop          Mix
	Before, After Mix // the rest, by whether it can still come to the loop
}

// Total adds up the parts.
func (w Work) Total() Mix { return w.Loop.Plus(1, w.Before).Plus(1, w.After) }

// Weigh returns what the kernel executes, given how often the interpreter ran
// each line of its PTX. A run of machine code is taken to execute as often as the
// median of its lines, but no more often than the runs that lead to it. That tells
// apart the copies that ptxas makes of a loop's head, but not a loop that it unrolls.
func (k *Kernel) Weigh(executed map[int]uint64) (w Work) {
	times := make([]float64, len(k.blocks))
	for i, b := range k.blocks {
		times[i] = b.median(executed)
	}
	before := k.reaching(func(b block) bool { return b.mix.Tensor > 0 })
	for i, b := range k.blocks {
		if i > 0 {
			var arrivals float64
			for j, from := range k.blocks {
				if j == i-1 && !from.stops || from.jump != "" && from.jump == b.label {
					arrivals += times[j]
				}
			}
			times[i] = min(times[i], arrivals)
		}
		part := &w.After
		if b.mix.Tensor > 0 {
			part = &w.Loop
		} else if before[i] {
			part = &w.Before
		}
		if !math.IsInf(times[i], 0) {
			*part = part.Plus(times[i], b.mix)
		}
	}
	return w
}

// median is infinite for a block of which the PTX says nothing.
func (b block) median(executed map[int]uint64) float64 {
	var counts []uint64
	for _, in := range b.code {
		if n, known := executed[in.line]; known {
			counts = append(counts, n)
		}
	}
	if len(counts) == 0 {
		return math.Inf(1)
	}
	slices.Sort(counts)
	return float64(counts[len(counts)/2])
}

// reaching marks the blocks from which a goal can be reached.
func (k *Kernel) reaching(goal func(block) bool) []bool {
	marked, labels := make([]bool, len(k.blocks)+1), map[string]bool{}
	for grown := true; grown; {
		grown = false
		for i, b := range slices.Backward(k.blocks) {
			if !marked[i] && (goal(b) || !b.stops && marked[i+1] || b.jump != "" && labels[b.jump]) {
				marked[i], labels[b.label], grown = true, true, true
			}
		}
	}
	return marked
}
