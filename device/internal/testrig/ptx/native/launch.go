package native

import (
	"bytes"
	"runtime"
	"sync"

	"btxminer/device/internal/library"
)

// A Region is memory that a kernel may use. Shared memory has no Data.
type Region struct {
	Start, Size uint64
	Data        *byte
}

// A Launch is one run of a kernel over a grid.
type Launch struct {
	Global, Const, Param, Shared []Region
	Grid, Threads                [3]uint64
	MaxLoops                     int64 // that a block may go round before it is deemed to hang
	blocksLeft                   int64
}

// A Fault is the breach of the manual that ended a launch.
type Fault struct {
	Instruction, Block, Thread uint64
	text                       [128]byte
}

func (f *Fault) String() string {
	text, _, _ := bytes.Cut(f.text[:], []byte{0})
	return string(text)
}

// A Kernel is a library that stays loaded.
type Kernel struct{ runBlocks func(*Launch, *Fault) }

func open(path string) (*Kernel, error) {
	k := new(Kernel)
	return k, library.Load(path, []library.Symbol{{Name: "run_blocks", Func: &k.runBlocks}})
}

// Run takes the blocks on all cores, and returns nil or a fault.
func (k *Kernel) Run(l *Launch) *Fault {
	l.blocksLeft = int64(l.Grid[0] * l.Grid[1] * l.Grid[2])
	faults := make([]Fault, min(int64(runtime.GOMAXPROCS(0)), l.blocksLeft))
	var cores sync.WaitGroup
	for i := range faults {
		cores.Go(func() { k.runBlocks(l, &faults[i]) })
	}
	cores.Wait()
	for i := range faults {
		if faults[i].text[0] != 0 {
			return &faults[i]
		}
	}
	return nil
}
