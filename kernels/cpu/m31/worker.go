// Package m31 holds the CPU kernels of BTX's M31 proof of work: the gate, the
// oracle, and the multiply fused with the compression.
package m31

//go:generate go run -C ../../_asm ./m31 draw_avx512
//go:generate go run -C ../../_asm ./m31 draw_avx2
//go:generate go run -C ../../_asm ./m31 draw_shani
//go:generate go run -C ../../_asm ./m31 gate_avx512
//go:generate go run -C ../../_asm ./m31 gate_avx2
//go:generate go run -C ../../_asm ./m31 pairs_avx512
//go:generate go run -C ../../_asm ./m31 multiply_avx512
//go:generate go run -C ../../_asm ./m31 multiply_avx2

import (
	"context"

	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	reference "btxminer/internal/rules/pow/m31"
	"btxminer/kernels/cpu/sha256x"
)

const q = reference.Q

// A Job is a puzzle made ready for any number of workers, who only read it.
type Job struct {
	level  isa.Level
	hash   sha256x.Kernel
	puzzle reference.Puzzle
	limit  pow.Number
	order  order
	fixed  *operands // nil if each nonce has seeds of its own
}

// NewJob prepares a valid puzzle for a supported level. Fixed seeds have their
// A and B drawn here, unless previous, which may be nil, has them already.
func NewJob(ctx context.Context, level isa.Level, puzzle reference.Puzzle, previous *Job) (*Job, error) {
	job := newJob(level, sha256x.Best(level), puzzle)
	if puzzle.Seeds.PerNonce() {
		return job, nil
	}
	if previous != nil && previous.fixed != nil && previous.fixed.identity == identify(puzzle) {
		job.fixed = previous.fixed
		return job, nil
	}
	if err := job.drawFixed(ctx); err != nil {
		return nil, err
	}
	return job, nil
}

func newJob(level isa.Level, hash sha256x.Kernel, puzzle reference.Puzzle) *Job {
	return &Job{level: level, hash: hash, puzzle: puzzle, limit: puzzle.GateLimit(), order: newOrder(puzzle.N(), puzzle.B)}
}

// A Worker is the memory of one thread. It allocates only when a job's sizes
// differ from the last one's. The zero value is ready for use.
type Worker struct {
	gate      gate
	workspace workspace
	words     []byte // of a batch, each attempt's padded for SHA-256
}
