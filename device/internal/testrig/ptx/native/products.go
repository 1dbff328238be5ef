package native

import (
	"fmt"
	"maps"
	"slices"
)

// A tile is the size of an mma: 8 rows for each half, and 16 terms for each slab.
type tile struct{ halves, slabs int }

var tiles = map[string]tile{
	"mma.sync.aligned.m8n8k16.row.col.s32.s8.s8.s32":  {1, 1},
	"mma.sync.aligned.m16n8k16.row.col.s32.s8.s8.s32": {2, 1},
	"mma.sync.aligned.m16n8k32.row.col.s32.s8.s8.s32": {2, 2},
}

func (in *Instruction) addends() []Operand { return in.Src[len(in.Src)-len(in.Dst):] }

// accumulateInPlace keeps the sums that pass from one mma to the next in the
// register where they end. Compilers give each a new one, which would double the
// memory that a main loop goes through.
func (p *plan) accumulateInPlace(code []Instruction) {
	entered := map[int]bool{}
	for _, in := range code {
		entered[in.Target] = true
	}
	for last := len(code) - 1; last > 0; last-- {
		in := &code[last]
		if in.name() != "mma" || in.Guard.Register != 0 {
			continue
		}
		for i, sum := range in.addends() {
			r, end := &p.registers[sum.Register], in.Dst[i]
			if r.reads != 1 || r.writes != 1 || r.setterOf.name() != "mma" || slices.Contains(in.Src, end) {
				continue
			}
			for at := last - 1; at >= 0 && !entered[at+1]; at-- {
				between := &code[at]
				if between == r.setterOf && i < len(between.Dst) && between.Dst[i] == sum {
					between.Dst[i], in.addends()[i] = end, end
					break
				}
				if between.Flow != On && between.Flow != Barrier || slices.Contains(between.Src, end) || slices.Contains(between.Dst, end) {
					break
				}
			}
		}
	}
}

// layOutFactors has each factor of a segment's products laid out for the host
// where it is first used: see runtime/products.h.
func (p *plan) layOutFactors(s *segment) error {
	var code []numbered
	type factor [4]Operand
	laidOut := map[factor]Operand{}
	for _, in := range s.code {
		// inMemory returns registers in place of any constants.
		inMemory := func(operands []Operand) []Operand {
			operands = slices.Clone(operands)
			for i, o := range operands {
				if o.Register == 0 {
					operands[i] = p.newRegister(register{kind: "Register<u32>", element: "u32", bytes: 128})
					code = append(code, numbered{Instruction{Opcode: "mov.u32", Dst: operands[i : i+1], Src: []Operand{o}}, in.index})
				}
			}
			return operands
		}
		layOut := func(operands []Operand, r register) Operand {
			var key factor
			copy(key[:], operands)
			if known := laidOut[key]; known.Register != 0 && p.registers[known.Register].kind == r.kind {
				return known
			}
			laidOut[key], operands = p.newRegister(r), inMemory(operands)
			code = append(code, numbered{Instruction{Opcode: "lay_out", Dst: []Operand{laidOut[key]}, Src: operands}, in.index})
			return laidOut[key]
		}
		if in.name() == "mma" {
			t, known := tiles[in.Opcode]
			for i, sum := range in.Dst { // a result may replace no addend but its own
				known = known && !slices.Contains(in.addends()[i+1:], sum)
			}
			if !known {
				return in.refusal(ErrUnknown)
			}
			a := t.halves * t.slabs
			rows := layOut(in.Src[:a], register{kind: fmt.Sprintf("Rows<%d,%d>", t.halves, t.slabs), bytes: 512*a + 64})
			columns := layOut(in.Src[a:][:t.slabs], register{kind: fmt.Sprintf("Columns<%d>", t.slabs), bytes: 128*t.slabs + 64})
			in.Opcode, in.Src = "mma", append([]Operand{rows, columns}, inMemory(in.addends())...)
		}
		code = append(code, in)
		for _, written := range in.Dst {
			maps.DeleteFunc(laidOut, func(key factor, _ Operand) bool { return slices.Contains(key[:], written) })
		}
	}
	s.code = code
	return nil
}

func (p *plan) newRegister(r register) Operand {
	p.registers = append(p.registers, r)
	return Operand{Register: len(p.registers) - 1}
}
