package ptx

// block reads statements up to and including the closing brace.
func (p *parser) block(depth int) (body []statement) {
	if depth > maxNesting {
		failf("blocks nest too deeply")
	}
	for !p.accept("}") {
		s := statement{line: p.line}
		switch p.token {
		case "{":
			p.next()
			s.block = p.block(depth + 1)
		case ".reg", ".shared", ".local", ".param":
			s.declared = p.declaration(false)
		case ".pragma":
			p.next()
			p.list(";", func() { p.next() })
		default:
			p.labelOrInstruction(&s)
		}
		body = append(body, s)
	}
	return body
}

func (p *parser) labelOrInstruction(s *statement) {
	if p.accept("@") {
		s.guard = &operand{negated: p.accept("!"), name: p.name()}
	}
	word := p.name()
	if s.guard == nil && p.accept(":") {
		s.label = word
		return
	}
	s.opcode = word
	p.list(";", func() { s.operands = append(s.operands, p.operand()) })
}

func (p *parser) operand() (o operand) {
	part := func() { o.parts = append(o.parts, p.plainOperand()) }
	switch {
	case p.accept("{"):
		o.form = vectorForm
		p.list("}", part)
	case p.accept("("):
		o.form = listForm
		p.list(")", part)
	case p.accept("["):
		o = operand{form: addressForm, name: p.name(), value: p.offset()}
		p.expect("]")
	default:
		o = p.plainOperand()
	}
	return o
}

func (p *parser) plainOperand() operand {
	if p.token != "!" && !p.atName() {
		return operand{form: numberForm, value: p.number()}
	}
	o := operand{negated: p.accept("!"), name: p.name(), value: p.offset()}
	if p.accept("|") {
		o.second = p.name()
	}
	return o
}

func (p *parser) offset() uint64 {
	if p.accept("+") {
		return p.number()
	}
	return 0
}
