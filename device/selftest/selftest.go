// Package selftest proves a device on known answers, through the kernels that
// mine.
package selftest

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"btxminer/device"
	"btxminer/device/algorithms"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/m31"
)

// ErrWrong marks a result that differs from the known answer.
var ErrWrong = errors.New("wrong result in the self-test")

// cheap is the reference cost of answers that run however small the work is.
const cheap = 50 * time.Millisecond

type answer struct {
	Name   string
	Digest string
	Input  json.RawMessage
	Want   pow.Number
}

// For runs the known answers of a puzzle's kind, leaving out those that are
// larger than the puzzle itself. The engine must be loaded afresh afterwards.
func For(ctx context.Context, engine device.Engine, puzzle pow.Puzzle, progress func(device.Progress)) error {
	return run(ctx, engine, puzzle.Kind(), max(puzzle.ReferenceCost(), cheap), progress)
}

// All runs every known answer of a kind.
func All(ctx context.Context, engine device.Engine, kind pow.Kind) error {
	return run(ctx, engine, kind, 1<<63-1, nil)
}

func run(ctx context.Context, engine device.Engine, kind pow.Kind, limit time.Duration, progress func(device.Progress)) error {
	var answers []answer
	algorithm, _ := algorithms.Of(kind)
	if err := json.Unmarshal([]byte(cmp.Or(algorithm.Answers, "[]")), &answers); err != nil {
		return err
	}
	t, first := trial{engine, progress}, true
	for _, a := range answers {
		puzzle, nonce, err := algorithms.Parse(a.Digest, a.Input)
		if err != nil {
			return err
		}
		if puzzle.ReferenceCost() > limit {
			continue
		}
		if err := t.digest(ctx, puzzle, nonce, a.Want, true); err != nil {
			return fmt.Errorf("%s, %q: %w", a.Digest, a.Name, err)
		}
		if first {
			if err := t.otherKernels(ctx, puzzle, nonce); err != nil {
				return err
			}
		}
		first = false
	}
	if first {
		return fmt.Errorf("there is no known answer for %s", kind)
	}
	return nil
}

type trial struct {
	engine   device.Engine
	progress func(device.Progress)
}

func (t trial) digest(ctx context.Context, puzzle pow.Puzzle, nonce uint64, want pow.Number, brief bool) error {
	lanes, err := t.engine.Load(ctx, puzzle, device.LoadOptions{Brief: brief, Progress: t.progress})
	if err != nil {
		return err
	}
	got, err := device.Digest(ctx, lanes[0], puzzle, nonce)
	if err == nil && got != want {
		return fmt.Errorf("%w: got %s, want %s", ErrWrong, got, want)
	}
	return err
}

// otherKernels compares with the reference the kernels that no digest reaches.
func (t trial) otherKernels(ctx context.Context, puzzle pow.Puzzle, nonce uint64) error {
	switch p := puzzle.(type) {
	case m31.Puzzle:
		p.Header.Bits, p.GateBits = 0x1f00ffff, 12 // admits one nonce in 16
		return t.gate(ctx, p, pow.Span{First: nonce, Count: 300})
	case autolykos.Puzzle:
		p.N = 97 // small enough to build a table at once
		// A card builds the second height's table while it searches at the first.
		for range 2 {
			want, err := p.Digest(ctx, nonce)
			if err == nil {
				err = t.digest(ctx, p, nonce, want, false)
			}
			if err != nil {
				return err
			}
			p.Height++
		}
	}
	return nil
}

func (t trial) gate(ctx context.Context, puzzle pow.TwoStage, span pow.Span) error {
	var want []uint64
	for i := range span.Count {
		if puzzle.Admits(span.First + i) {
			want = append(want, span.First+i)
		}
	}
	lanes, err := t.engine.Load(ctx, puzzle, device.LoadOptions{Progress: t.progress})
	if err != nil {
		return err
	}
	got, _, err := lanes[0].(device.Multiplier).Gate(ctx, span, nil)
	if err == nil && !slices.Equal(got, want) {
		return fmt.Errorf("%w: the gate passed other nonces than the reference does", ErrWrong)
	}
	return err
}
