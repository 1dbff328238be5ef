package selftest

import (
	"context"
	"errors"
	"testing"

	"btxminer/device"
	"btxminer/device/cpu"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/powtest"
)

// A flawed engine spoils the results of one of its kernels.
type flawed struct {
	device.Engine
	kernel string
}

type flawedLane struct {
	device.Lane
	kernel string
	brief  bool
}

func (f flawed) Load(ctx context.Context, puzzle pow.Puzzle, options device.LoadOptions) ([]device.Lane, error) {
	lanes, err := f.Engine.Load(ctx, puzzle, options)
	if err != nil {
		return nil, err
	}
	return []device.Lane{flawedLane{lanes[0], f.kernel, options.Brief}}, nil
}

func (l flawedLane) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	return l.Lane.(device.Searcher).Search(ctx, span, target, func(hit pow.Hit) {
		if l.kernel == "search" || l.kernel == "table" && !l.brief {
			hit.Digest[31] ^= 1
		}
		found(hit)
	})
}

func (l flawedLane) Gate(ctx context.Context, span pow.Span, passed []uint64) ([]uint64, uint64, error) {
	passed, scanned, err := l.Lane.(device.Multiplier).Gate(ctx, span, passed)
	if l.kernel == "gate" {
		passed = passed[1:]
	}
	return passed, scanned, err
}

func (l flawedLane) Multiply(ctx context.Context, nonces []uint64, ring device.Ring) error {
	if l.kernel == "multiply" {
		return ring.Fill(ctx, nonces[0], func([]byte) error { return nil })
	}
	return l.Lane.(device.Multiplier).Multiply(ctx, nonces, ring)
}

func TestASoundDevicePassesAndEachFlawIsCaught(t *testing.T) {
	level, _ := isa.Choose("auto")
	engine, err := cpu.New(cpu.Options{Threads: 1, ISA: level}).Open()
	if err != nil {
		t.Fatal(err)
	}
	defer engine.Close()
	for puzzle, kernels := range map[pow.Puzzle][]string{
		powtest.M31(t)[9].Puzzle:        {"gate", "multiply"},
		powtest.Episodes(t)[0].Puzzle:   {"search"},
		powtest.KHeavyHash(t)[0].Puzzle: {"search"},
		powtest.Autolykos(t)[0].Puzzle:  {"search", "table"},
	} {
		if err := For(t.Context(), engine, puzzle, nil); err != nil {
			t.Errorf("%s: %v", puzzle, err)
		}
		for _, kernel := range kernels {
			if err := For(t.Context(), flawed{engine, kernel}, puzzle, nil); !errors.Is(err, ErrWrong) {
				t.Errorf("%s with a flawed %s kernel: got %v", puzzle, kernel, err)
			}
		}
	}
}
