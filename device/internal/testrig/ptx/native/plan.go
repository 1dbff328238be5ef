package native

import (
	"fmt"
	"slices"
)

const cacheLine = 64

// A plan is a kernel cut into segments and steps, with a place for each register.
type plan struct {
	segments                []segment
	segmentAt               map[int]int // by first instruction
	registers               []register
	homeBytes, scratchBytes int
}

// A segment is entered only at its start, and only its last instruction steers.
type segment struct {
	code  []numbered
	steps [][]numbered // a run of lanewise instructions, or any other alone
}

// numbered is an instruction and its index in the source, which a fault reports.
type numbered struct {
	Instruction
	index int
}

// A register lies in a variable of the C++ if one step has all its uses, in the
// core's scratch memory if one segment has, and otherwise at home in its warp.
type register struct {
	kind      string // its type in C++
	element   string // that of one lane
	bytes     int
	reach     reach
	offset    int
	lastStep  int // in its segment
	reads     int
	writes    int
	setterOf  *Instruction
	firstSeen [2]int // segment and step
}

type reach int

const (
	unused reach = iota
	oneStep
	oneSegment
	wholeKernel
)

func newPlan(source Source) (*plan, error) {
	p := &plan{segmentAt: map[int]int{}}
	for _, bits := range source.RegisterBits {
		if bits <= 1 { // a predicate
			bits = 32
		}
		element := fmt.Sprintf("u%d", bits)
		p.registers = append(p.registers, register{kind: "Register<" + element + ">", element: element, bytes: max(32*bits/8, cacheLine)})
	}
	code := slices.Clone(source.Code)
	for i := range code {
		in := &code[i]
		in.Src, in.Dst = slices.Clone(in.Src), slices.Clone(in.Dst)
		in.registers(func(n int, written bool) {
			if r := &p.registers[n]; written {
				r.writes, r.setterOf = r.writes+1, in
			} else {
				r.reads++
			}
		})
	}
	starts := segmentStarts(code)
	p.foldConstants(code)
	p.accumulateInPlace(code)
	for i, in := range code {
		if starts[i] {
			p.segmentAt[i], p.segments = len(p.segments), append(p.segments, segment{})
		}
		s := &p.segments[len(p.segments)-1]
		s.code = append(s.code, numbered{in, i})
	}
	for i := range p.segments {
		s := &p.segments[i]
		if err := p.layOutFactors(s); err != nil {
			return nil, err
		}
		s.hoistLoads()
		s.cut()
	}
	p.findReaches()
	p.place()
	return p, nil
}

func segmentStarts(code []Instruction) map[int]bool {
	starts := map[int]bool{0: true}
	for i, in := range code {
		if in.Flow != On {
			starts[i+1], starts[in.Target], starts[in.Rejoin] = true, true, true
		}
	}
	return starts
}

// foldConstants puts a constant in place of each register that holds nothing
// else. The C++ compiler sees one step at a time, and would take it for a variable.
func (p *plan) foldConstants(code []Instruction) {
	for _, in := range code {
		for i, o := range in.Src {
			r := p.registers[o.Register]
			if set := r.setterOf; r.writes == 1 && set.name() == "mov" && len(set.Src)+len(set.Dst) == 2 &&
				set.Guard.Register == 0 && set.Src[0].Register == 0 && set.Src[0].Special == "" {
				in.Src[i] = set.Src[0]
			}
		}
	}
}

func (s *segment) cut() {
	start := 0
	for i := range s.code {
		if i+1 == len(s.code) || !s.code[i].lanewise() || !s.code[i+1].lanewise() {
			s.steps, start = append(s.steps, depthFirst(s.code[start:i+1])), i+1
		}
	}
}

func (p *plan) findReaches() {
	for segment, s := range p.segments {
		for step, code := range s.steps {
			for _, in := range code {
				in.registers(func(n int, written bool) {
					r := &p.registers[n]
					if r.reach == unused {
						if r.reach, r.firstSeen = oneStep, [2]int{segment, step}; !written {
							r.reach = wholeKernel // it comes round a loop
						}
					}
					if r.lastStep = step; r.firstSeen[0] != segment {
						r.reach = wholeKernel
					} else if r.firstSeen[1] != step || !in.lanewise() {
						r.reach = max(r.reach, oneSegment)
					}
				})
			}
		}
	}
}

// place gives each register its offset. Those in scratch memory take turns, so
// that a main loop stays in the host's nearest cache.
func (p *plan) place() {
	placed := make([]bool, len(p.registers))
	free := map[int][]int{} // offsets, by size
	for _, s := range p.segments {
		dying := make([][]*register, len(s.steps))
		for step, code := range s.steps {
			for _, in := range code {
				in.registers(func(n int, _ bool) {
					r := &p.registers[n]
					if placed[n] || r.reach == oneStep {
						return
					}
					if placed[n] = true; r.reach == wholeKernel {
						r.offset, p.homeBytes = p.homeBytes, p.homeBytes+r.bytes
						return
					}
					if spare := free[r.bytes]; len(spare) > 0 {
						r.offset, free[r.bytes] = spare[len(spare)-1], spare[:len(spare)-1]
					} else {
						r.offset, p.scratchBytes = p.scratchBytes, p.scratchBytes+r.bytes
					}
					dying[r.lastStep] = append(dying[r.lastStep], r)
				})
			}
			for _, r := range dying[step] {
				free[r.bytes] = append(free[r.bytes], r.offset)
			}
		}
	}
}
