package cpu

import (
	"context"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	reference "btxminer/internal/rules/pow/kheavyhash"
	"btxminer/kernels/cpu/kheavyhash"
)

// A kHeavyHashEngine has a lane for each thread, all reading one job.
type kHeavyHashEngine struct {
	job   kheavyhash.Job
	lanes []device.Lane
}

// NewKHeavyHash returns the engine for that algorithm.
func NewKHeavyHash(options Options) device.Engine {
	e := new(kHeavyHashEngine)
	for range options.Threads {
		e.lanes = append(e.lanes, &batchLane[kheavyhash.Job]{kheavyhash.NewHasher(options.ISA), &e.job, kheavyhash.Batch})
	}
	return e
}

func (e *kHeavyHashEngine) Load(_ context.Context, puzzle pow.Puzzle, _ device.LoadOptions) ([]device.Lane, error) {
	e.job.Set(puzzle.(reference.Puzzle))
	return e.lanes, nil
}

func (*kHeavyHashEngine) Close() error { return nil }
