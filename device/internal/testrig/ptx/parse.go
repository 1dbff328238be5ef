package ptx

import (
	"encoding/binary"
	"fmt"
	"math/bits"
	"strconv"
	"strings"
)

const (
	maxVariableBytes = 1 << 24
	maxNesting       = 32
)

type parser struct{ lexer }

func parse(text string) (_ *source, err error) {
	p := parser{lexer{rest: text, line: 1}}
	defer catch(&err, func() string { return fmt.Sprintf("line %d", p.line) })
	p.next()
	s := p.header()
	for p.token != "" {
		p.definition(s)
	}
	return s, nil
}

func (p *parser) header() *source {
	p.expect(".version")
	version := p.next()
	if len(version) != 3 || !isDigit(version[0]) || version[1] != '.' || !isDigit(version[2]) {
		failf("bad version %q", version)
	}
	s := &source{version: int(version[0]-'0')*10 + int(version[2]-'0')}
	p.expect(".target")
	name := p.next()
	digits, ok := strings.CutPrefix(name, "sm_")
	s.target, _ = strconv.Atoi(digits) // zero is no target either
	if since := firstVersion(s.target); !ok || since == 0 {
		failf("unknown target %q", name)
	} else if s.version < since {
		failf("target %s needs ISA %s", name, dotted(since))
	}
	p.expect(".address_size")
	p.expect("64")
	return s
}

// firstVersion returns the ISA that introduced a target, or zero.
func firstVersion(target int) int {
	return map[int]int{
		50: 40, 52: 41, 53: 42, 60: 50, 61: 50, 62: 50, 70: 60, 72: 61,
		75: 63, 80: 70, 86: 71, 87: 74, 89: 78, 90: 78, 100: 86, 120: 87,
	}[target]
}

func dotted(version int) string { return fmt.Sprintf("%d.%d", version/10, version%10) }

func (p *parser) definition(s *source) {
	extern := p.accept(".extern")
	_ = extern || p.accept(".visible") || p.accept(".weak")
	switch p.token {
	case ".entry", ".func":
		f := p.signature()
		if extern {
			failf("function %s is not defined", f.name)
		}
		if !p.accept(";") {
			p.expect("{")
			f.body = p.block(0)
			s.functions = append(s.functions, f)
		}
	case ".global", ".const", ".shared":
		s.variables = append(s.variables, p.declaration(extern)...)
	default:
		failf("unknown directive %q", p.token)
	}
}

func (p *parser) signature() *function {
	f := &function{line: p.line, entry: p.next() == ".entry"}
	if !f.entry {
		f.results = p.parameters()
	}
	f.name = p.name()
	f.params = p.parameters()
	for {
		switch {
		case p.accept(".maxntid"):
			n := p.extents()
			f.maxThreads = n[0] * n[1] * n[2]
		case p.accept(".reqntid"):
			f.exactThreads = p.extents()
		case p.accept(".minnctapersm"), p.accept(".maxnreg"):
			p.size()
		default:
			return f
		}
	}
}

func (p *parser) extents() [3]uint64 {
	n := [3]uint64{p.size(), 1, 1}
	for i := 1; i < len(n) && p.accept(","); i++ {
		n[i] = p.size()
	}
	return n
}

func (p *parser) parameters() (params []*variable) {
	if p.accept("(") {
		p.list(")", func() {
			if p.token != ".param" {
				failf("expected a parameter, found %q", p.token)
			}
			params = append(params, p.declarator(p.specifiers()))
		})
	}
	return params
}

func (p *parser) declaration(extern bool) (declared []*variable) {
	common := p.specifiers()
	common.extern = extern
	p.list(";", func() { declared = append(declared, p.declarator(common)) })
	return declared
}

// specifiers reads the space, alignment and type that start a declaration.
func (p *parser) specifiers() variable {
	v := variable{space: space(p.next()[1:])}
	if p.accept(".align") {
		if v.align = p.size(); bits.OnesCount64(v.align) != 1 {
			failf("alignment %d is not a power of two", v.align)
		}
	}
	name, dot := strings.CutPrefix(p.token, ".")
	element, ok := parseScalar(name)
	if !dot || !ok || element == predicate() && v.space != regSpace {
		failf("unknown type %q", p.token)
	}
	p.next()
	v.element, v.size, v.align = element, element.bytes(), max(v.align, element.bytes())
	if v.space == paramSpace && p.accept(".ptr") {
		_ = p.accept(".global") || p.accept(".const")
		if p.accept(".align") {
			p.size()
		}
	}
	return v
}

func (p *parser) declarator(v variable) *variable {
	v.name = p.name()
	switch {
	case v.space == regSpace && p.accept("<"):
		v.family = p.size()
		p.expect(">")
	case v.space != regSpace && p.accept("["):
		if v.size = 0; p.token != "]" {
			v.size = p.size() * v.element.bytes()
		}
		p.expect("]")
	}
	if (v.space == globalSpace || v.space == constSpace) && p.accept("=") {
		p.initialiser(&v)
	}
	if v.extern && (v.space != sharedSpace || v.size != 0) {
		failf("variable %s is not defined", v.name)
	}
	return &v
}

func (p *parser) initialiser(v *variable) {
	element := func() {
		v.initial = append(v.initial, binary.LittleEndian.AppendUint64(nil, p.number())[:v.element.bytes()]...)
	}
	if p.accept("{") {
		p.list("}", element)
	} else {
		element()
	}
	if v.size == 0 {
		v.size = uint64(len(v.initial))
	}
	if uint64(len(v.initial)) > v.size {
		failf("too many values for %s", v.name)
	}
}
