package cpu

import (
	"context"

	"btxminer/device"
	"btxminer/device/internal/table"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow"
	reference "btxminer/internal/rules/pow/autolykos"
	"btxminer/kernels/cpu/autolykos"
)

// An autolykosEngine has a lane for each thread, all reading one table.
type autolykosEngine struct {
	store autolykosStore
	table *table.Table
	job   autolykos.Job
	lanes []device.Lane
}

// NewAutolykos returns the engine for that algorithm.
func NewAutolykos(options Options) device.Engine {
	e := new(autolykosEngine)
	e.table = table.New(&e.store, table.Options{Cap: options.TableMemory, HostMemory: memory.Available, Log: options.Log})
	for range options.Threads {
		hasher := autolykos.NewHasher(options.ISA)
		e.store.hashers = append(e.store.hashers, hasher)
		e.lanes = append(e.lanes, &batchLane[autolykos.Job]{hasher, &e.job, autolykos.Batch})
	}
	return e
}

func (e *autolykosEngine) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	e.job = autolykos.Job{Puzzle: puzzle.(reference.Puzzle)}
	stored, err := e.table.Load(ctx, e.job.Puzzle, options)
	if err != nil {
		return nil, err
	}
	e.job.Table = e.store.elements[:stored]
	return e.lanes, nil
}

func (e *autolykosEngine) Close() error {
	e.job.Table = nil
	return e.store.Resize(0)
}
