package cpu

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	reference "btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/testrig/isatest"
	"btxminer/kernels/cpu/autolykos"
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

// A Fill whose context has ended still takes a chunk for each thread, so this
// resumes many times over.
func TestAutolykosStoreResumesWithoutAGap(t *testing.T) {
	const height, n = 9, 7*tableChunk + 5
	level, _ := isa.Choose("auto")
	engine := newAutolykosEngine(Options{Threads: 3, ISA: level, Log: slog.New(slog.DiscardHandler)}).(*autolykosEngine)
	t.Cleanup(func() { _ = engine.Close() })
	store := &engine.store
	if err := store.Resize(n); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for first := uint32(0); first < n; {
		reached, err := store.Fill(ctx, height, first, n)
		if want := min(first+3*tableChunk, n); reached != want || !errors.Is(err, context.Canceled) {
			t.Fatalf("from %d: reached %d, %v; want %d", first, reached, err, want)
		}
		first = reached
	}
	want := make([]autolykos.Element, n)
	if store.hashers[0].Fill(want, height, 0); !slices.Equal(store.elements, want) {
		t.Error("the table differs from one built in one go")
	}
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
