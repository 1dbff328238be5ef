// Package table decides how much of an Autolykos table a device keeps, and sees
// it built. A device stores the first elements and computes the rest as it
// needs them, so every choice gives the same hits. One with memory to spare
// builds the next height's table there while it searches.
package table

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"btxminer/device"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow/autolykos"
)

// ElementBytes is the room that a stored element takes.
const ElementBytes = 32

// ErrNoRoom is how a Store refuses a size. The table then asks for less.
var ErrNoRoom = errors.New("no room for the table")

// A Store is a device's memory for the table, and its kernels to fill it.
type Store interface {
	// Room is the most bytes that the store could take, were it empty.
	Room() (uint64, error)
	// Resize discards the elements and makes room for so many.
	Resize(elements uint32) error
	// Fill computes elements from first on for a fraction of a second, stopping
	// short of end, and returns the index that it reached, even with an error.
	Fill(ctx context.Context, height, first, end uint32) (uint32, error)
}

// Options configure a table.
type Options struct {
	// Cap limits the table and what is built ahead, in bytes, and has it built however long that takes.
	// Zero leaves it to the memory and time there are, and less forbids a table.
	Cap int64
	// HostMemory is memory.Available if the store draws on the system's memory.
	HostMemory func() (memory.Size, bool)
	Log        *slog.Logger
}

// A Table tracks what a store holds.
type Table struct {
	store   Store
	options Options

	height, n uint32
	size      uint32 // elements that the store has room for
	built     uint32 // of those, the ones computed for this height
	touched   uint32 // and the ones that ever were, which the system has had to back
	limit     limit  // why size is less than n
	floor     memory.Size
	pace      pace
	gaveUp    time.Time // when a build last proved too slow
	outrun    int       // heights in a row that passed before an eighth was built
	announced limit

	roomAhead  uint32 // places in the store past size, which is then n
	builtAhead uint32 // of those, the ones computed for the next height
}

// New returns the table of an empty store.
func New(store Store, options Options) *Table { return &Table{store: store, options: options} }

// Load readies the table for a puzzle, and returns how many of its first
// elements the store holds. A call that ctx cut short is resumed by the next
// one for the same height.
func (t *Table) Load(ctx context.Context, puzzle autolykos.Puzzle, options device.LoadOptions) (uint32, error) {
	current := puzzle.Height == t.height && puzzle.N == t.n
	switch {
	case options.Brief && current:
		return t.built, nil
	case options.Brief:
		return 0, nil
	case current && t.built == t.size:
		return t.built, nil
	case !current:
		if err := t.start(puzzle); err != nil {
			t.n = 0 // so that the next call starts again
			return 0, err
		}
	}
	if err := t.build(ctx, options); err != nil {
		return 0, err
	}
	t.announce()
	return t.built, nil
}

// start turns to another height. Only a whole table keeps its memory: any other
// may have more room, or more time, than it had.
func (t *Table) start(puzzle autolykos.Puzzle) error {
	sameSize, ready := puzzle.N == t.n, t.builtAhead
	if puzzle.Height != t.height+1 { // a reorganisation, a missed block or another chain
		ready = 0
	}
	if t.outrun++; t.built >= t.size/8 {
		t.outrun = 0
	}
	t.height, t.n, t.built, t.builtAhead, t.pace = puzzle.Height, puzzle.N, 0, 0, pace{}
	if t.outrun >= maxOutrun && t.options.Cap == 0 {
		return t.giveUp()
	}
	if sameSize && t.size == t.n && (t.roomAhead == 0 || !t.hostIsShort()) {
		t.takeAhead(ready)
		return nil
	}
	if t.limit == byTime && sameSize && time.Since(t.gaveUp) < blockTime {
		return nil
	}
	return t.allocate()
}

func (t *Table) build(ctx context.Context, options device.LoadOptions) error {
	report := func() { options.Report(device.Progress{Task: "table", Done: uint64(t.built), Total: uint64(t.size)}) }
	if t.size == 0 {
		return nil
	}
	for report(); t.built < t.size; report() {
		if err := t.step(ctx); err != nil {
			return err
		}
		switch {
		case t.built == t.size:
		case t.options.Cap == 0 && t.pace.tooSlow(t.n-t.built):
			t.size = t.built
			report() // as finished, for it will go no further
			return t.giveUp()
		case t.built == t.touched && t.hostIsShort():
			t.size, t.limit = t.built, byMemory
		}
	}
	return nil
}

func (t *Table) giveUp() error {
	t.limit, t.gaveUp = byTime, time.Now()
	return t.resize(0, 0)
}

func (t *Table) step(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	start := time.Now()
	reached, err := t.store.Fill(ctx, t.height, t.built, t.size)
	t.pace.add(reached-t.built, time.Since(start))
	t.built, t.touched = reached, max(t.touched, reached)
	return err
}
