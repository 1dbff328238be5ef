package cpu

import (
	"context"
	"errors"
	"math"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/isatest"
	"btxminer/internal/testrig/powtest"
)

func TestKHeavyHash(t *testing.T) {
	isatest.Each(t, func(t *testing.T, level isa.Level) {
		suite := devicetest.Suite{Device: New(Options{Threads: 2, ISA: level})}
		if testing.Short() {
			suite.Trials = 1
		}
		suite.KHeavyHash(t)
	})
}

func TestCancelledSearchCountsWhatItReported(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	lanes, err := devicetest.Open(t, New(Options{Threads: 1, ISA: isa.Generic})).Load(ctx, powtest.KHeavyHash(t)[0].Puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	var reported uint64
	tried, err := lanes[0].(device.Searcher).Search(ctx, pow.Span{Count: math.MaxUint64}, pow.Max(), func(pow.Hit) {
		if reported++; reported == 100 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || tried != reported || tried >= uint64(100+lanes[0].Batch()) {
		t.Errorf("tried %d and reported %d, %v", tried, reported, err)
	}
}
