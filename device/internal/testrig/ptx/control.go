package ptx

func (d *decoder) branch() {
	if d.in.flow = flowBranch; d.flag("uni") {
		d.in.flow = flowUniformBranch
	}
	name := d.plainName(d.operand())
	if d.in.target = d.names.find(name).label; d.in.target == nil {
		d.failf("%s is not a label", name)
	}
}

func (d *decoder) leave(returns bool) {
	d.in.flow = flowExit
	if !returns {
		return
	}
	d.flag("uni")
	if n := len(d.returns); n > 0 {
		d.in.flow, d.in.target = flowBranch, d.returns[n-1]
	}
}

// call binds the callee's parameters to the caller's variables and inlines it.
func (d *decoder) call() {
	d.flag("uni")
	results := d.optionalList()
	name := d.plainName(d.operand())
	callee := d.names.find(name).function
	if callee == nil || callee.entry {
		d.failf("%s is not a function", name)
	}
	bound := newScope(d.outer)
	d.bind(bound, callee.results, results)
	d.bind(bound, callee.params, d.optionalList())
	after := &label{}
	if d.in.guard != noSlot {
		d.in.flow, d.in.target, d.in.invert = flowBranch, after, ^d.in.invert
	}
	d.then = func() {
		d.inline(callee, bound)
		after.pc = len(d.code)
	}
}

func (d *decoder) optionalList() []operand {
	if d.peek(0).form != listForm {
		return nil
	}
	return d.operand().parts
}

func (d *decoder) bind(bound *scope, formal []*variable, actual []operand) {
	if len(formal) != len(actual) {
		d.failf("passes %d values for %d", len(actual), len(formal))
	}
	for i, v := range formal {
		s := d.names.find(d.plainName(actual[i]))
		if !s.inFrame || s.variable.size != v.size {
			d.failf("wrong operand type: %s is not a parameter of %d bytes", actual[i].name, v.size)
		}
		bound.define(v.name, s)
	}
}
