// Package native runs decoded PTX at the host's own speed, on all its cores. It
// translates each instruction to a call of the C++ in runtime/, where a warp's
// register is a vector, and has clang compile the result.
//
// It checks the bounds and the alignment of every access, and that barriers and
// warp-wide instructions are reached together. Races and uninitialised values go
// unseen. It has the instructions that compilers emit for our kernels, and refuses others.
package native

// A Source is a kernel that the interpreter's decoder has checked.
type Source struct {
	Code []Instruction
	// RegisterBits is the width of each register, and 1 for a predicate.
	RegisterBits []int
}

// An Instruction is an opcode with its modifiers, and its operands.
type Instruction struct {
	Opcode   string
	Line     int
	Dst, Src []Operand
	// Numbers are the offsets of its addresses and the constants that must be
	// in its text, in their order. A condition gives the lanes to invert.
	Numbers []uint64
	Guard   Operand
	Negated bool // the guard

	Flow Flow
	// Target is where a branch leads, and Rejoin where the lanes that it parts
	// meet again, or zero if they do not.
	Target, Rejoin int
}

// An Operand is a register, a special register, or else a constant.
type Operand struct {
	Register int // from 1
	Special  string
	Value    uint64
}

// A Flow says where the lanes that execute an instruction go next. It repeats
// the enumeration in runtime/warp.h.
type Flow int

// The flows.
const (
	On Flow = iota
	Branch
	UniformBranch
	Exit
	Barrier
)

// registers calls visit with each register that the instruction reads, and then
// each that it writes. Under a guard, a result depends on its old value too.
func (in *Instruction) registers(visit func(register int, written bool)) {
	each := func(operands []Operand, written bool) {
		for _, o := range operands {
			if o.Register != 0 {
				visit(o.Register, written)
			}
		}
	}
	if in.Guard.Register != 0 {
		visit(in.Guard.Register, false)
		each(in.Dst, false)
	}
	each(in.Src, false)
	each(in.Dst, true)
}
