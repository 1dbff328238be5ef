package cpu

import (
	"context"
	"runtime"
	"sync"
	"testing"

	"btxminer/device"
	"btxminer/device/internal/testrig/devicetest"
	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/isatest"
)

// The kernels' own tests take the larger vectors through every variant.
func TestM31Conformance(t *testing.T) {
	isatest.Each(t, func(t *testing.T, level isa.Level) {
		devicetest.Suite{Device: New(Options{Threads: 2, ISA: level}), MaxN: 96}.M31(t)
	})
}

func loadM31(t *testing.T, threads, n int) (m31.Puzzle, []device.Lane) {
	t.Helper()
	candidate := btx.Candidate{Header: btx.Header{Dim: uint16(n)}, Seeds: btx.SeedsV1}
	puzzle := m31.Puzzle{Candidate: candidate, Rule: m31.Transcript, B: 16, R: 8}
	level, err := isa.Choose("auto")
	if err != nil {
		t.Fatal(err)
	}
	lanes, err := devicetest.Open(t, New(Options{Threads: threads, ISA: level})).Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil || len(lanes) != threads {
		t.Fatalf("got %d lanes, %v", len(lanes), err)
	}
	return puzzle, lanes
}

func TestM31LanesWorkSideBySide(t *testing.T) {
	puzzle, lanes := loadM31(t, 3, 64)
	var group sync.WaitGroup
	for i, lane := range lanes {
		group.Go(func() {
			want, _ := puzzle.Digest(t.Context(), uint64(i)) // fails only with its context
			if got, err := device.Digest(t.Context(), lane, puzzle, uint64(i)); err != nil || got != want {
				t.Errorf("lane %d: got %s, %v; want %s", i, got, err, want)
			}
		})
	}
	group.Wait()
}

type oneBuffer []byte

func (b oneBuffer) Fill(_ context.Context, _ uint64, write func([]byte) error) error { return write(b) }

func TestM31LaneAllocatesLittleAndOnce(t *testing.T) {
	if testing.Short() {
		t.Skip("too large for a short run")
	}
	puzzle, lanes := loadM31(t, 1, 512)
	nonces, ring := []uint64{1}, device.Ring(make(oneBuffer, puzzle.WordBytes()))
	multiply := func() {
		if err := lanes[0].(device.Multiplier).Multiply(t.Context(), nonces, ring); err != nil {
			t.Fatal(err)
		}
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	multiply()
	runtime.ReadMemStats(&after)
	if size := after.TotalAlloc - before.TotalAlloc; size > 2<<20 {
		t.Errorf("a lane takes %d bytes", size)
	}
	if allocations := testing.AllocsPerRun(3, multiply); allocations != 0 {
		t.Errorf("an attempt makes %v allocations", allocations)
	}
}
