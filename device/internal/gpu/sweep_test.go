package gpu_test

import (
	"encoding/binary"
	"math"
	"slices"
	"strings"
	"testing"

	"btxminer/device/internal/driver"
	"btxminer/device/internal/gpu"
	"btxminer/device/internal/testrig/gputest"
	"btxminer/device/internal/testrig/ptx"
	"btxminer/internal/rules/pow"
)

// sweepMultiples sweeps for the multiples of a modulus, in launches that start
// at the given size.
func sweepMultiples(t *testing.T, s *gpu.Session, span pow.Span, modulus uint32, size int) ([]uint64, error) {
	t.Helper()
	var kernel driver.Kernel
	if err := s.Kernels("probe", map[string]*driver.Kernel{"probe_multiples": &kernel}); err != nil {
		t.Fatal(err)
	}
	w := s.NewSweeper(kernel, 64, 1)
	w.Tuner.Size, w.Tuner.Step = size, 64
	var passed []uint64
	tried, err := w.Run(t.Context(), gpu.Sweep{Span: span, Scalars: []uint32{modulus}, Report: func(nonce uint64, payload []byte) {
		if high := binary.LittleEndian.Uint32(payload); len(payload) != 4 || high != uint32(nonce>>32) {
			t.Errorf("nonce %x came with %x", nonce, payload)
		}
		passed = append(passed, nonce)
	}})
	if err == nil && tried != span.Count {
		t.Errorf("tried %d of %d nonces", tried, span.Count)
	}
	return passed, err
}

func wantMultiples(t *testing.T, s *gpu.Session, span pow.Span, modulus uint32, size int) {
	t.Helper()
	var want []uint64
	for i := range span.Count {
		if uint32(span.First+i)%modulus == 0 {
			want = append(want, span.First+i)
		}
	}
	if got, err := sweepMultiples(t, s, span, modulus, size); err != nil || !slices.Equal(got, want) {
		t.Errorf("%+v, modulus %d: got %d nonces, %v; want %d", span, modulus, len(got), err, len(want))
	}
}

func TestSweepLosesNothing(t *testing.T) {
	s := gputest.OpenSession(t, ptx.NewCard(61), gpu.Options{})
	for _, count := range []uint64{0, 1, 65, gpu.SweepCapacity, gpu.SweepCapacity + 1, 5 * gpu.SweepCapacity} {
		wantMultiples(t, s, pow.Span{First: 1<<32 - count/2, Count: count}, 1, 2*gpu.SweepCapacity)
		wantMultiples(t, s, pow.Span{First: math.MaxUint64 - count + 1, Count: count}, 1000, 64)
	}
}

func TestSweepOverflowsNothingUnderOclgrind(t *testing.T) {
	wantMultiples(t, gputest.OpenSession(t, gputest.Oclgrind(t), gpu.Options{}), pow.Span{Count: gpu.SweepCapacity + 70}, 1, 2*gpu.SweepCapacity)
}

func TestSweepDistrustsTheDevice(t *testing.T) {
	for name, corrupt := range map[string]func([]byte){
		"a wild count":      func(out []byte) { binary.LittleEndian.PutUint32(out, math.MaxUint32) },
		"a wild index":      func(out []byte) { binary.LittleEndian.PutUint32(out[gpu.SweepHeader:], 64) },
		"a repeated record": func(out []byte) { copy(out[gpu.SweepHeader:][:8], out[gpu.SweepHeader+8:]) },
	} {
		s := gputest.OpenSession(t, &gputest.FaultyCard{Device: ptx.NewCard(61), Corrupt: corrupt}, gpu.Options{})
		passed, err := sweepMultiples(t, s, pow.Span{Count: 64}, 2, 64)
		if err == nil || len(passed) > 0 || !strings.Contains(err.Error(), "wrong result") {
			t.Errorf("%s: reported %d nonces, %v", name, len(passed), err)
		}
	}
}
