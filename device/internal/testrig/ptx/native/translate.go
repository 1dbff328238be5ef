package native

import (
	"embed"
	"fmt"
	"slices"
	"strings"
	"sync"
)

//go:embed runtime
var runtimeFiles embed.FS

func headers(names ...string) string {
	var all strings.Builder
	for _, name := range names {
		text, _ := runtimeFiles.ReadFile("runtime/" + name + ".h") // it is embedded
		fmt.Fprintf(&all, "#line 1 \"%s.h\"\n%s", name, text)
	}
	return all.String()
}

// prologue is the runtime that precedes a kernel's code.
var prologue = sync.OnceValue(func() string {
	return headers("lanes", "host", "warp", "arithmetic", "memory", "collective", "products", "products_narrow")
})

// A translator writes a function for each of a plan's segments, and their table.
type translator struct {
	*plan
	strings.Builder
}

// translate returns a kernel as a whole file of C++.
func translate(source Source) (string, error) {
	p, err := newPlan(source)
	if err != nil {
		return "", err
	}
	t := &translator{plan: p}
	t.printf("constexpr int HOME_BYTES = %d, SCRATCH_BYTES = %d;\n%s#line 1 \"kernel\"", p.homeBytes, p.scratchBytes, prologue())
	for n, s := range p.segments {
		if err := t.segment(n, s); err != nil {
			return "", err
		}
	}
	t.printf("const Segment SEGMENTS[] = {")
	for n, s := range p.segments {
		last, rejoin := s.code[len(s.code)-1], -1
		if last.Rejoin != 0 {
			rejoin = p.segmentAt[last.Rejoin]
		}
		var barrier [2]uint64 // its number, and its threads if it counts them
		if last.Flow == Barrier {
			copy(barrier[:], last.Numbers)
		}
		t.printf("{segment%d, Flow(%d), %d, %d, u32(%d), %d, %d, written%[1]d},", n, last.Flow, last.index, p.segmentAt[last.Target], rejoin, barrier[0], barrier[1])
	}
	t.printf("};\n%s", headers("block"))
	return t.String(), nil
}

func (t *translator) printf(format string, args ...any) { fmt.Fprintf(t, format+"\n", args...) }

func (in *Instruction) refusal(why error) error {
	return fmt.Errorf("line %d: %s: %w", in.Line, in.Opcode, why)
}

func (t *translator) segment(n int, s segment) error {
	t.printf("SEGMENT(segment%d) {", n)
	taken := "0"
	for _, step := range s.steps {
		var err error
		switch in := step[0]; {
		case in.Flow != On:
			taken = t.lanesOn(in)
		case in.lanewise():
			err = t.lanewiseStep(step)
		default:
			err = t.warpWideStep(in)
		}
		if err != nil {
			return err
		}
	}
	t.printf("return %s;\n}\nconst Segment::Home written%d[] = {", taken, n)
	listed := map[int]bool{}
	for _, in := range s.code {
		for _, o := range in.Dst {
			if r := t.registers[o.Register]; r.reach == wholeKernel && !listed[o.Register] {
				listed[o.Register] = true
				t.printf("{%d, sizeof(%s)},", r.offset, r.element)
			}
		}
	}
	t.printf("{}};")
	return nil
}

// lanesOn returns the lanes that execute an instruction.
func (t *translator) lanesOn(in numbered) string {
	switch {
	case in.Guard.Register == 0:
		return "lanes"
	case in.Negated:
		return "lanes & ~where(" + t.whole(in.Guard) + ")"
	default:
		return "lanes & where(" + t.whole(in.Guard) + ")"
	}
}

// whole returns an operand with all its lanes.
func (t *translator) whole(o Operand) string {
	r, memory := t.registers[o.Register], "scratch"
	if o.Register == 0 {
		return fmt.Sprintf("Constant{%du}", o.Value)
	} else if r.reach == wholeKernel {
		memory = "homes"
	}
	return fmt.Sprintf("(*(%s*)(%s+%d))", r.kind, memory, r.offset)
}

func numbers(in numbered) (texts []string) {
	for _, n := range in.Numbers {
		texts = append(texts, fmt.Sprintf("%du", n))
	}
	return texts
}

func (t *translator) warpWideStep(in numbered) error {
	function, err := in.function()
	if err != nil {
		return in.refusal(err)
	}
	arguments, operands := append([]string{"w", "on"}, numbers(in)...), slices.Concat(in.Src, in.Dst)
	if in.Opcode == "lay_out" {
		arguments, operands = nil, slices.Concat(in.Dst, in.Src)
	}
	for _, o := range operands {
		arguments = append(arguments, t.whole(o))
	}
	t.printf("if (Mask on = %s) w.instruction = %d, %s(%s);", t.lanesOn(in), in.index, function, strings.Join(arguments, ", "))
	return nil
}

// lanewiseStep writes a loop over the parts of the warp. Each value is a variable
// in it, and only those that other steps need are stored.
func (t *translator) lanewiseStep(step []numbered) error {
	const worthUnrolling = 4
	if len(step) <= worthUnrolling {
		t.printf("UNROLL EACH_PART {")
	} else {
		t.printf("NO_UNROLL EACH_PART { ADDRESS_AFRESH;")
	}
	values := map[int]string{} // of the registers that the step has read or set
	part := func(o Operand) string {
		if value, set := values[o.Register]; set {
			return value
		} else if o.Register != 0 {
			values[o.Register] = fmt.Sprint("r", o.Register)
			t.printf("auto r%d = %s.parts[part];", o.Register, t.whole(o))
			return values[o.Register]
		} else if o.Special != "" {
			return "w." + specialName(o) + ".part(part)"
		}
		return fmt.Sprintf("%dul", o.Value)
	}
	lastWrite := map[int]int{}
	for at, in := range step {
		for _, o := range in.Dst {
			lastWrite[o.Register] = at
		}
	}
	for at, in := range step {
		function, err := in.function()
		var arguments []string
		for _, o := range in.Src {
			if arguments = append(arguments, part(o)); o.Special != "" && !provided()[specialName(o)] {
				err = ErrUnknown
			}
		}
		if err != nil {
			return in.refusal(err)
		}
		for i, o := range in.Dst {
			r, all := t.registers[o.Register], slices.Concat(arguments, numbers(in))
			if len(in.Dst) > 1 {
				all = append(all, fmt.Sprint(i), fmt.Sprint(len(in.Dst)))
			}
			value := fmt.Sprintf("as<%s>(%s(%s))", r.element, function, strings.Join(all, ", "))
			if in.Guard.Register != 0 {
				value = fmt.Sprintf("ptx_selp<%s>(%s, %s, %s ^ %t)", r.element, value, part(o), part(in.Guard), in.Negated)
			}
			name := fmt.Sprintf("v%d_%d", at, i)
			t.printf("auto %s = %s;", name, value)
			if values[o.Register] = name; r.reach != oneStep && lastWrite[o.Register] == at {
				t.printf("%s.parts[part] = %s;", t.whole(o), name)
			}
		}
	}
	t.printf("}")
	return nil
}

// specialName turns %tid.x into ptx_tid_x.
func specialName(o Operand) string {
	return "ptx_" + strings.ReplaceAll(strings.TrimPrefix(o.Special, "%"), ".", "_")
}
