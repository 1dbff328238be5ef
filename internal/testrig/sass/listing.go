package sass

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// An instruction is one line of machine code.
type instruction struct {
	opcode   string // without its modifiers
	rest     string // those, and the operands
	disabled bool   // its guard is never true
	line     int    // of the PTX
	control
}

// A control is what ptxas tells the scheduler about an instruction. A warp has six
// scoreboards, each of which counts results that are still to come.
type control struct {
	stall   int  // cycles before the warp's next instruction
	written int  // the scoreboard that is held until the result is there, or noScoreboard
	read    int  // the one that is held until the operands have been read
	waits   uint // a bit for each scoreboard that must be clear first
}

const scoreboards, noScoreboard = 6, 7

// controlOf takes the upper half of an instruction's 128 bits, as they are from Volta on.
func controlOf(upper uint64) control {
	bits := upper >> 41
	return control{stall: int(bits & 15), written: int(bits >> 5 & 7), read: int(bits >> 8 & 7), waits: uint(bits >> 11 & 63)}
}

// A block is a run of instructions with one way in and one way out.
type block struct {
	label string
	code  []instruction
	mix   Mix
	jump  string // a label
	stops bool   // it never falls through to the next
}

var (
	kernelStart     = regexp.MustCompile(`^\.text\.(\w+):`)
	sourceLine      = regexp.MustCompile(`^\s*//## File .*, line (\d+)`)
	instructionLine = regexp.MustCompile(`^\s*/\*[0-9a-f]+\*/\s+\{?\s*(@\S+ )?(\w+)([^;]*)`)
	upperHalf       = regexp.MustCompile(`^\s*/\* 0x([0-9a-f]{16}) \*/`)
	label           = regexp.MustCompile(`\.L_x_\d+`)
)

// read takes nvdisasm's listing.
func (m Module) read(listing string) error {
	k, line, last := &Kernel{blocks: []block{{}}}, 0, &instruction{} // for what comes before the first
	for text := range strings.Lines(listing) {
		b := &k.blocks[len(k.blocks)-1]
		if in := instructionLine.FindStringSubmatch(text); in != nil {
			guard, opcode, rest := in[1], in[2], in[3]
			b.code = append(b.code, instruction{opcode: opcode, rest: rest, disabled: guard == "@!PT ", line: line})
			b.mix, last = b.mix.Plus(1, mixOf(opcode)), &b.code[len(b.code)-1]
			if opcode == "EXIT" || opcode == "BRA" && !strings.HasPrefix(rest, ".DIV") { // that is for warps that have parted
				b.jump, b.stops = label.FindString(rest), guard == "" && !strings.Contains(rest, ",")
				k.blocks = append(k.blocks, block{})
			}
		} else if half := upperHalf.FindStringSubmatch(text); half != nil {
			upper, _ := strconv.ParseUint(half[1], 16, 64) // the group is 16 hex digits
			last.control = controlOf(upper)
		} else if at := sourceLine.FindStringSubmatch(text); at != nil {
			line = number(at[1])
		} else if strings.HasPrefix(text, ".L_x_") {
			k.blocks = append(k.blocks, block{label: label.FindString(text)})
		} else if name := kernelStart.FindStringSubmatch(text); name != nil {
			if k = m[name[1]]; k == nil {
				return fmt.Errorf("the listing has a kernel %s, which ptxas did not report", name[1])
			}
			k.blocks = []block{{}}
		}
	}
	return nil
}
