package ptx

import "btxminer/device/internal/testrig/ptx/native"

const (
	maxInstructions = 1 << 20
	maxParamBytes   = 4 << 10
	maxFrameBytes   = 512 << 10
)

// A kernel is an entry function, decoded, with every call inlined.
type kernel struct {
	*function
	module     *module
	code       []instruction
	slots      []slotInfo
	shared     sharedLayout
	frameBytes uint64         // local variables and the parameters of calls, per thread
	localBytes uint64         // local variables alone
	native     *native.Kernel // on a fast card
}

// An instruction is ready to run on a warp. It has either compute or run, or
// it only steers.
type instruction struct {
	compute  lanewise
	run      func(w *warp, in *instruction, active mask)
	dst, src []slot
	guard    slot
	invert   mask // all lanes if the guard is negated
	flow     flow
	meeting  meeting
	barrier  barrier
	target   *label
	rejoin   *label // where the lanes that part at this branch meet again
	rejoins  bool   // some branch's lanes meet here
	product  product
	opcode   string
	numbers  []uint64 // in its text, for native.Instruction
	line     int
}

// A flow says where the lanes that execute an instruction go next.
type flow uint8

const (
	flowOn flow = iota
	flowBranch
	flowUniformBranch
	flowExit
	flowBarrier
)

// A meeting says which lanes must execute an instruction together.
type meeting uint8

const (
	meetNone    meeting = iota
	meetMembers         // those that the last source names, unless they have exited
	meetThreads         // every thread of the warp
	meetLanes           // all 32 lanes
)

type compiler struct {
	*kernel
	outer     *scope
	line      *int
	constants map[uint64]slot
	specials  map[string]slot
	carry     slot
	returns   []*label // of the calls being inlined
}

// compile keeps line at the statement in hand, for the sake of errors.
func compile(m *module, outer *scope, f *function, line *int) *kernel {
	c := &compiler{
		kernel: &kernel{function: f, module: m, slots: []slotInfo{noSlot: {class: constantSlot}}},
		outer:  outer, line: line, constants: map[uint64]slot{}, specials: map[string]slot{},
	}
	*line = f.line
	c.carry = c.newSlot(slotInfo{})
	names := newScope(outer)
	var paramBytes uint64
	for i, p := range f.params {
		names.define(p.name, &symbol{variable: p, address: regionAddress(paramWindow, i)})
		paramBytes = alignUp(paramBytes, p.align) + p.size
	}
	if paramBytes > maxParamBytes {
		failf("the parameters of %s exceed %d bytes", f.name, maxParamBytes)
	}
	c.block(f.body, names)
	c.code = append(c.code, instruction{flow: flowExit, opcode: "ret", line: *line})
	c.markRejoins()
	return c.kernel
}

func (c *compiler) block(body []statement, outer *scope) {
	names := newScope(outer)
	for i := range body {
		if s := &body[i]; s.label != "" {
			*c.line = s.line
			names.define(s.label, &symbol{label: &label{}})
		}
	}
	for i := range body {
		s := &body[i]
		*c.line = s.line
		for _, v := range s.declared {
			c.declare(v, names)
		}
		switch {
		case s.label != "":
			names.find(s.label).label.pc = len(c.code)
		case s.opcode != "":
			c.decode(s, names)
		case s.block != nil:
			c.block(s.block, names)
		}
	}
}

func (c *compiler) declare(v *variable, names *scope) {
	if v.family > 0 {
		names.families[v.name] = v
		return
	}
	s := &symbol{variable: v, inFrame: v.space == paramSpace}
	if v.space == localSpace || s.inFrame {
		s.address = alignUp(c.frameBytes, v.align)
		if c.frameBytes = s.address + v.size; c.frameBytes > maxFrameBytes {
			failf("local memory exceeds %d bytes", maxFrameBytes)
		}
	}
	if v.space == localSpace {
		c.localBytes += v.size
	}
	names.define(v.name, s)
}

// addressOf returns where a variable lies within its space.
func (c *compiler) addressOf(s *symbol) uint64 {
	if s.variable.space == sharedSpace {
		return c.shared.place(s.variable)
	}
	return s.address
}

// inline compiles a function's body in place of a call to it.
func (c *compiler) inline(f *function, arguments *scope) {
	if len(c.returns) > maxNesting {
		failf("calls to %s nest too deeply", f.name)
	}
	end := &label{}
	c.returns = append(c.returns, end)
	c.block(f.body, arguments)
	c.returns = c.returns[:len(c.returns)-1]
	end.pc = len(c.code)
}
