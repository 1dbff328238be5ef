package ptx

import (
	"slices"
	"strings"
)

// A decoder turns one statement into an instruction. The method for an opcode
// takes the modifiers and operands that the manual allows it, and whatever is
// left over is an error.
type decoder struct {
	*compiler
	in        instruction
	names     *scope
	modifiers []string
	operands  []operand
	then      func() // runs once the instruction is in place
}

func (c *compiler) decode(s *statement, names *scope) {
	words := strings.Split(s.opcode, ".")
	d := &decoder{
		compiler: c, names: names, modifiers: words[1:], operands: s.operands,
		in: instruction{opcode: s.opcode, line: s.line},
	}
	if s.guard != nil {
		d.in.guard, _ = d.register(s.guard.name, predicate(), exactly)
		d.in.invert = negation(s.guard.negated)
	}
	if !d.computation(words[0]) && !d.effect(words[0]) {
		failf("unknown instruction %s", s.opcode)
	}
	if len(d.modifiers) > 0 {
		d.failf("unknown modifier .%s", d.modifiers[0])
	}
	if len(d.operands) > 0 {
		d.failf("too many operands")
	}
	for d.in.compute != nil && len(d.in.src) < 3 {
		d.in.src = append(d.in.src, noSlot)
	}
	if c.code = append(c.code, d.in); len(c.code) > maxInstructions {
		failf("kernel %s is too long", c.name)
	}
	if d.then != nil {
		d.then()
	}
}

// computation decodes the instructions that touch only a lane's own registers.
func (d *decoder) computation(name string) bool {
	switch name {
	case "add", "sub", "addc", "subc":
		d.addOrSubtract(name)
	case "mul", "mad", "madc":
		d.multiply(name)
	case "mul24", "mad24":
		d.multiply24(name == "mad24")
	case "div", "rem":
		d.divide(name == "rem")
	case "abs", "neg":
		d.changeSign(name == "abs")
	case "min", "max":
		d.extreme(name == "max")
	case "dp4a", "dp2a":
		d.dotProduct(name == "dp2a")
	case "and", "or", "xor", "not":
		d.logic(name)
	case "lop3":
		d.lookUpLogic()
	case "shl", "shr":
		d.shift(name == "shl")
	case "shf":
		d.funnelShift()
	case "popc", "clz", "brev":
		d.wholeWord(name)
	case "bfe":
		d.extractField()
	case "bfi":
		d.insertField()
	case "prmt":
		d.permute()
	case "setp":
		d.setPredicate()
	case "selp":
		d.selectValue()
	case "mov":
		d.move()
	case "cvt":
		d.convert()
	case "cvta":
		d.convertAddress()
	default:
		return false
	}
	return true
}

// effect decodes the instructions that involve memory, control or other lanes.
func (d *decoder) effect(name string) bool {
	switch name {
	case "ld", "ldu":
		d.load()
	case "st":
		d.store()
	case "atom", "red":
		d.atomic(name == "atom")
	case "cp":
		d.asyncCopy()
	case "membar":
		d.require("cta gl sys") // memory is sequentially consistent here
	case "bra":
		d.branch()
	case "call":
		d.call()
	case "ret", "exit":
		d.leave(name == "ret")
	case "trap":
		d.in.run = func(*warp, *instruction, mask) { failf("the kernel trapped") }
	case "bar", "barrier":
		d.barrier(name == "barrier")
	case "shfl":
		d.shuffle()
	case "vote":
		d.vote()
	case "ldmatrix":
		d.loadMatrix()
	case "mma":
		d.multiplyMatrices()
	default:
		return false
	}
	return true
}

func (d *decoder) failf(format string, args ...any) {
	failf(strings.ReplaceAll(d.in.opcode, "%", "%%")+": "+format, args...)
}

// needs checks the module's ISA version and target against an instruction's.
func (d *decoder) needs(version, target int) {
	if d.module.version < version {
		d.failf("needs ISA %s, and the module is %s", dotted(version), dotted(d.module.version))
	}
	if d.module.target < target {
		d.failf("needs sm_%d, and the module is for sm_%d", target, d.module.target)
	}
}

// option takes the first modifier that is among the choices, if there is one.
func (d *decoder) option(choices string) string {
	for i, modifier := range d.modifiers {
		for choice := range strings.SplitSeq(choices, " ") {
			if modifier == choice {
				d.modifiers = slices.Delete(d.modifiers, i, i+1)
				return choice
			}
		}
	}
	return ""
}

func (d *decoder) flag(name string) bool { return d.option(name) != "" }

func (d *decoder) require(choices string) string {
	choice := d.option(choices)
	if choice == "" {
		d.failf("needs .%s", strings.ReplaceAll(choices, " ", " or ."))
	}
	return choice
}

func (d *decoder) scalar(choices string) scalar {
	t, _ := parseScalar(d.require(choices))
	return t
}

func negation(negated bool) mask { return -mask(bit(negated)) }
