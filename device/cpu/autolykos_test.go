package cpu

import (
	"context"
	"errors"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	reference "btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/testrig/isatest"
)

func TestAutolykos(t *testing.T) {
	isatest.Each(t, func(t *testing.T, level isa.Level) {
		capped := func(bytes int64) device.Device { return New(Options{Threads: 2, ISA: level, TableMemory: bytes}) }
		suite := devicetest.Suite{Device: capped(0), Nonces: 35}
		if testing.Short() {
			suite.Trials, suite.Nonces = 1, 3
		}
		suite.Autolykos(t)
		suite.AutolykosTables(t, capped)
	})
}

func TestAutolykosBuildIsCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	engine, err := New(Options{Threads: 2, ISA: isa.Generic, TableMemory: 1 << 28}).Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = engine.Close() })
	var last device.Progress
	_, err = engine.Load(ctx, reference.New([32]byte{}, 1_900_000), device.LoadOptions{Progress: func(p device.Progress) {
		if last = p; p.Done > 0 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || last.Done == 0 || last.Done == last.Total {
		t.Errorf("%v at %+v", err, last)
	}
}
