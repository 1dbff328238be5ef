package cpu

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"testing"

	"btxminer/internal/base/isa"
	"btxminer/kernels/cpu/autolykos"
)

// A Fill whose context has ended still takes a chunk for each thread, so this
// resumes many times over.
func TestAutolykosStoreResumesWithoutAGap(t *testing.T) {
	const height, n = 9, 7*tableChunk + 5
	level, _ := isa.Choose("auto")
	engine := NewAutolykos(Options{Threads: 3, ISA: level, Log: slog.New(slog.DiscardHandler)}).(*autolykosEngine)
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
