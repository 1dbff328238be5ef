package ptx

import (
	"strconv"
	"strings"
)

// A symbol is what a name stands for: a variable, a function or a label.
type symbol struct {
	variable *variable
	address  uint64 // of a variable in memory, within its space
	inFrame  bool   // a call's parameter, which lives beside the local variables
	slot     slot   // of a register, once it is used
	function *function
	label    *label
}

// A label is the index of the instruction that follows it.
type label struct{ pc int }

type scope struct {
	outer    *scope
	symbols  map[string]*symbol
	families map[string]*variable
}

func newScope(outer *scope) *scope {
	return &scope{outer: outer, symbols: map[string]*symbol{}, families: map[string]*variable{}}
}

func (s *scope) define(name string, sym *symbol) {
	if s.symbols[name] != nil {
		failf("%s is defined twice", name)
	}
	s.symbols[name] = sym
}

func (s *scope) find(name string) *symbol {
	for ; s != nil; s = s.outer {
		if sym := s.symbols[name]; sym != nil {
			return sym
		}
		prefix := strings.TrimRight(name, "0123456789")
		if family := s.families[prefix]; family != nil {
			if n, err := strconv.ParseUint(name[len(prefix):], 10, 64); err == nil && n < family.family {
				s.symbols[name] = &symbol{variable: family}
				return s.symbols[name]
			}
		}
	}
	failf("%s is not declared", name)
	return nil
}

func (s *symbol) isRegister() bool { return s.variable != nil && s.variable.space == regSpace }
