package simd

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mmcloughlin/avo/ir"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// encodeVNNIWithVEX writes each VPDPBUSD of three registers as its bytes in AVX-VNNI,
// VEX.256.66.0F38.W0 50 /r. Go's assembler knows only the form that needs AVX-512.
func encodeVNNIWithVEX(f *ir.Function) error {
	var nodes []ir.Node
	for _, node := range f.Nodes {
		i, ok := node.(*ir.Instruction)
		if !ok || i.Opcode != "VPDPBUSD" {
			nodes = append(nodes, node)
			continue
		}
		var n [3]uint32 // signed bytes, unsigned bytes, sums
		for at, r := range i.Operands {
			if n[at] = uint32(reg.ToPhysical(r.(reg.Register)).PhysicalIndex()); n[at] >= 16 {
				return fmt.Errorf("%s: more than 16 vectors are live", f.Name)
			}
		}
		prefix := 0xc4 | (^n[2]>>3&1<<7|1<<6|^n[0]>>3&1<<5|2)<<8 | (^n[1]&15<<3|1<<2|1)<<16
		nodes = append(nodes, ir.NewComment(fmt.Sprintf("VPDPBUSD Y%d, Y%d, Y%d", n[0], n[1], n[2])),
			&ir.Instruction{Opcode: "LONG", Operands: []operand.Op{operand.U32(prefix | 0x50<<24)}},
			&ir.Instruction{Opcode: "BYTE", Operands: []operand.Op{operand.U8(0xc0 | n[2]&7<<3 | n[0]&7)}})
	}
	f.Nodes = nodes
	f.ISA = append(slices.DeleteFunc(f.ISA, func(name string) bool { return strings.HasPrefix(name, "AVX512") }), "AVX-VNNI")
	return nil
}
