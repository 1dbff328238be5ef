package ptx

import (
	"errors"
	"fmt"
	"maps"
	"runtime"
	"slices"
	"sync"

	"btxminer/device/internal/testrig/ptx/native"
	"btxminer/internal/base/memory"
)

// NewFastCard returns a card that compiles PTX for the host, and runs blocks on
// all its cores. Package native says what it still checks. It counts nothing.
func NewFastCard(capability int) *Card {
	c := NewCard(capability)
	// Three units a core keep every core busy, and leave a product a ragged last wave, as a real card's do.
	c.compiler, c.units = hostCompiler, 3*runtime.GOMAXPROCS(0)
	return c
}

var hostCompiler = native.NewCompiler("native")

// compileNatively gives each of the module's kernels its native code.
func (m *module) compileNatively(compiler *native.Compiler) error {
	names := slices.Sorted(maps.Keys(m.kernels))
	errs := make([]error, len(names))
	cores := make(chan struct{}, runtime.GOMAXPROCS(0))
	var compiling sync.WaitGroup
	for i, name := range names {
		k := m.kernels[name]
		if k.frameBytes > 0 {
			errs[i] = fmt.Errorf("%s has local memory or calls: %w", name, native.ErrUnknown)
			continue
		}
		cores <- struct{}{}
		compiling.Go(func() {
			k.native, errs[i] = compiler.Compile(k.nativeSource())
			<-cores
		})
	}
	compiling.Wait()
	return errors.Join(errs...)
}

var nativeFlows = [...]native.Flow{
	flowOn: native.On, flowBranch: native.Branch, flowUniformBranch: native.UniformBranch, flowExit: native.Exit, flowBarrier: native.Barrier,
}

func (k *kernel) nativeSource() (source native.Source) {
	for _, info := range k.slots {
		source.RegisterBits = append(source.RegisterBits, int(info.bits))
	}
	operands := func(slots []slot) (all []native.Operand) {
		for _, s := range slots {
			if info := k.slots[s]; info.class == variableSlot {
				all = append(all, native.Operand{Register: int(s)})
			} else if s != noSlot {
				all = append(all, native.Operand{Special: info.name, Value: info.value})
			}
		}
		return all
	}
	for _, in := range k.code {
		out := native.Instruction{
			Opcode: in.opcode, Line: in.line, Dst: operands(in.dst), Src: operands(in.src), Numbers: in.numbers,
			Guard: native.Operand{Register: int(in.guard)}, Negated: in.invert != 0, Flow: nativeFlows[in.flow],
		}
		if in.target != nil {
			out.Target = in.target.pc
		}
		if in.rejoin != nil {
			out.Rejoin = in.rejoin.pc
		}
		source.Code = append(source.Code, out)
	}
	return source
}

func (l *launch) runNatively() error {
	k := l.kernel
	n := &native.Launch{
		Global: append(nativeRegions(allocationWindow, l.regions[allocationWindow]), nativeRegions(variableWindow, k.module.globals)...),
		Const:  nativeRegions(constWindow, k.module.consts), Param: nativeRegions(paramWindow, l.regions[paramWindow]),
		Shared: []native.Region{{Start: dynamicBase, Size: l.dynamicShared}},
		Grid:   l.grid, Threads: l.threads, MaxLoops: int64(l.maxBranches),
	}
	for v, address := range k.shared.addresses {
		n.Shared = append(n.Shared, native.Region{Start: address, Size: v.size})
	}
	if f := k.native.Run(n); f != nil {
		return fmt.Errorf("%s: %s", k.code[f.Instruction].position(l.grid.point(f.Block), int(f.Thread)), f)
	}
	return nil
}

func nativeRegions(w window, regions []*region) (all []native.Region) {
	for i, r := range regions {
		if r != nil && len(r.data) > 0 {
			if r.untouched != nil {
				memory.PreferHugePages(r.data)
			}
			size := uint64(len(r.data))
			all = append(all, native.Region{Start: regionAddress(w, i), Size: size, Data: &r.bytes(0, size)[0]})
			r.untouched = nil
		}
	}
	return all
}
