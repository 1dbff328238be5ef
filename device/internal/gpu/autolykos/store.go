package autolykos

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"time"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/table"
)

const (
	tableShards = 8
	// tableSpare is left on the card for results and for the driver's own needs,
	// or half of all there is if that is less.
	tableSpare = 64 << 20
)

// A store is a table.Rotator in the card's memory.
type store struct {
	session *gpu.Session
	fill    driver.Kernel
	tuner   *gpu.Tuner
	shards  [tableShards]gpu.Buffer
	shift   uint32 // each shard but the last has 2^shift elements
	size    uint32 // in elements
	origin  uint32 // how far into the shards place 0 lies
}

var _ table.Rotator = (*store)(nil)

func newStore(s *gpu.Session) store {
	most := min(max(s.Facts.MaxBuffer/table.ElementBytes, 1), 1<<31)
	return store{
		session: s,
		tuner:   s.NewTuner(threads*max(1, s.Facts.Units), gpu.SweepMost),
		shift:   uint32(bits.Len64(most) - 1),
	}
}

func (a *store) Room() (uint64, error) {
	budget, err := a.session.Budget()
	return min(budget-min(budget/2, tableSpare), uint64(tableShards*table.ElementBytes)<<a.shift), err
}

func (a *store) Resize(elements uint32) error {
	a.size, a.origin = elements, 0
	for i := range a.shards {
		if err := a.session.Free(&a.shards[i]); err != nil {
			return err
		}
	}
	for i := 0; elements > 0; i++ {
		size := min(elements, 1<<a.shift)
		if err := a.allocate(&a.shards[i], size); errors.Is(err, driver.ErrOutOfMemory) {
			return fmt.Errorf("%w: %w", table.ErrNoRoom, err)
		} else if err != nil {
			return err
		}
		elements -= size
	}
	return nil
}

// allocate touches the shard, since OpenCL drivers find memory only at first use.
func (a *store) allocate(shard *gpu.Buffer, elements uint32) error {
	s := a.session
	if err := s.Reserve(shard, int(elements)*table.ElementBytes); err != nil {
		return err
	}
	if err := s.Queue.Zero(shard.Buffer, table.ElementBytes); err != nil {
		return err
	}
	return s.Queue.Finish()
}

func (a *store) Rotate(n uint32) { a.origin = a.locate(n) }

// locate returns how far into the shards a place lies.
func (a *store) locate(place uint32) uint32 {
	return uint32((uint64(a.origin) + uint64(place)) % uint64(a.size))
}

// layout is the kernels' Layout.
func (a *store) layout() []uint32 { return []uint32{a.shift, a.origin, a.size - a.origin} }

// A run is elements that one launch can fill: they lie side by side in one shard.
type run struct {
	height, first, count uint32
	shard                *gpu.Buffer
	offset               uint32
}

// runAt returns the longest run of at most so many elements that starts at a place.
func (a *store) runAt(place, height, first, most uint32) run {
	at := a.locate(place)
	offset := at & (1<<a.shift - 1)
	return run{height, first, min(most, a.size-at, 1<<a.shift-offset), &a.shards[at>>a.shift], offset}
}

// scalars are the kernels' FillArgs.
func (r run) scalars() []uint32 { return []uint32{r.height, r.first, r.count, r.offset} }

// Fill runs one launch.
func (a *store) Fill(ctx context.Context, height, first, end uint32) (uint32, error) {
	s, r := a.session, a.runAt(first, height, first, min(uint32(a.tuner.Size), end-first))
	start := time.Now()
	if err := s.Launch(a.fill, driver.Cover(int(r.count), threads), r.scalars(), r.shard); err != nil {
		return first, err
	}
	if err := s.Queue.Finish(); err != nil {
		return first, err
	}
	took := time.Since(start)
	a.tuner.Observe(int(r.count), took)
	return first + r.count, s.Rest(ctx, took)
}

// arguments returns a buffer for each of a search's shard parameters. The first
// stands in for those that are empty, and is a token when there is no table.
func (a *store) arguments() ([]*gpu.Buffer, error) {
	shards := make([]*gpu.Buffer, tableShards)
	for i := range shards {
		if shards[i] = &a.shards[i]; shards[i].Size() == 0 {
			shards[i] = &a.shards[0]
		}
	}
	return shards, a.session.Reserve(shards[0], table.ElementBytes)
}
