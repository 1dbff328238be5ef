package cpu

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"btxminer/device/internal/table"
	"btxminer/internal/base/memory"
	"btxminer/kernels/cpu/autolykos"
)

const (
	// tableStep is the time between two reports of a table's progress.
	tableStep = 100 * time.Millisecond
	// tableChunk is the elements that a thread takes at once: a millisecond at most.
	tableChunk = 4 * autolykos.Batch
)

// An autolykosStore is a table.Store outside the Go heap.
type autolykosStore struct {
	hashers  []*autolykos.Hasher
	buffer   *memory.Buffer
	elements []autolykos.Element
}

// Room leaves the system's memory to the table, which watches it.
func (*autolykosStore) Room() (uint64, error) { return math.MaxInt, nil }

func (s *autolykosStore) Resize(elements uint32) error {
	s.elements = nil
	if err := s.buffer.Free(); err != nil {
		return err
	}
	buffer, err := memory.Allocate(memory.Size(elements) * table.ElementBytes)
	if err != nil {
		return fmt.Errorf("%w: %w", table.ErrNoRoom, err)
	}
	s.buffer, s.elements = buffer, memory.View[autolykos.Element](buffer.Bytes())
	return nil
}

// Fill has every thread finish each chunk that it takes, which leaves no gap.
func (s *autolykosStore) Fill(ctx context.Context, height, first, end uint32) (uint32, error) {
	var taken atomic.Uint32 // N is far below 2^32, so this does not wrap
	taken.Store(first)
	deadline := time.Now().Add(tableStep)
	var threads sync.WaitGroup
	for _, hasher := range s.hashers {
		threads.Go(func() {
			for more := true; more; more = ctx.Err() == nil && time.Now().Before(deadline) {
				start := taken.Add(tableChunk) - tableChunk
				if start >= end {
					return
				}
				hasher.Fill(s.elements[start:min(start+tableChunk, end)], height, start)
			}
		})
	}
	threads.Wait()
	return min(taken.Load(), end), ctx.Err()
}
