package ptx

import (
	"fmt"

	"btxminer/device/internal/testrig/ptx/native"
)

// maxConstBytes is the size of the bank that holds a module's constants.
const maxConstBytes = 64 << 10

// A module is PTX that has been checked and decoded, with its variables.
type module struct {
	version, target int
	kernels         map[string]*kernel
	globals, consts []*region
}

// load readies a module for the interpreter, or for the host if it has a compiler.
func load(text string, compiler *native.Compiler) (*module, error) {
	m, err := decodeModule(text)
	if err != nil {
		return nil, err
	}
	if compiler != nil {
		return m, m.compileNatively(compiler)
	}
	for _, k := range m.kernels {
		k.shareSlots()
		k.vectorise()
	}
	return m, nil
}

// decodeModule checks every instruction of every kernel, as the driver's compiler would.
func decodeModule(text string) (_ *module, err error) {
	src, err := parse(text)
	if err != nil {
		return nil, err
	}
	m := &module{version: src.version, target: src.target, kernels: map[string]*kernel{}}
	line := 1
	defer catch(&err, func() string { return fmt.Sprintf("line %d", line) })
	outer := newScope(nil)
	for _, v := range src.variables {
		outer.define(v.name, m.place(v))
	}
	for _, f := range src.functions {
		line = f.line
		outer.define(f.name, &symbol{function: f})
	}
	for _, f := range src.functions {
		if f.entry {
			m.kernels[f.name] = compile(m, outer, f, &line)
		}
	}
	return m, nil
}

// place gives a variable of the module its memory. A shared one gets its
// address from each kernel that uses it.
func (m *module) place(v *variable) *symbol {
	s := &symbol{variable: v}
	if v.space == sharedSpace {
		return s
	}
	regions, window, limit := &m.globals, variableWindow, uint64(maxVariableBytes)
	if v.space == constSpace {
		regions, window, limit = &m.consts, constWindow, maxConstBytes
	}
	total := v.size
	for _, r := range *regions {
		total += uint64(len(r.data))
	}
	if total > limit {
		failf("the .%s variables exceed %d bytes", v.space, limit)
	}
	r := &region{name: v.name, data: make([]byte, v.size)}
	copy(r.data, v.initial)
	s.address = regionAddress(window, len(*regions))
	*regions = append(*regions, r)
	return s
}
