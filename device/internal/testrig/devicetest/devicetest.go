// Package devicetest is the conformance suite that every device must pass:
// the known answers, and agreement with the references on seeded random work.
package devicetest

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/testenv"
)

// A Suite tests one device. Its limits keep slow devices quick: what exceeds
// them runs only as a large test.
type Suite struct {
	Device device.Device
	// MaxN bounds the M31 matrices. Zero admits every vector.
	MaxN int
	// MaxMultiplyAdds bounds an episode. Zero admits all up to 2^35.
	MaxMultiplyAdds float64
	// MaxVectors bounds the number of kHeavyHash and Autolykos vectors. Zero admits all.
	MaxVectors int
	// Trials is the number of random puzzles. Zero means eight.
	Trials int
	// Nonces is the length of a span searched for kHeavyHash or Autolykos. Zero means 67.
	Nonces uint64
}

// A bench is an open device and the test that uses it.
type bench struct {
	*testing.T
	engine device.Engine
}

// Open opens a device until the test ends.
func Open(t testing.TB, d device.Device) device.Engine {
	t.Helper()
	engine, err := d.Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := engine.Close(); err != nil {
			t.Error(err)
		}
	})
	return engine
}

// trials runs test on one engine with one seeded generator after another.
func (s Suite) trials(t *testing.T, engine device.Engine, test func(bench, *rand.Rand)) {
	for trial := range uint64(cmp.Or(s.Trials, 8)) {
		t.Run("random", func(t *testing.T) { test(bench{t, engine}, rand.New(rand.NewPCG(trial, 31))) })
	}
}

// load returns the last lane, so that a fault in setting up later lanes shows.
func (b bench) load(puzzle pow.Puzzle, options device.LoadOptions) device.Lane {
	b.Helper()
	if err := puzzle.Validate(); err != nil {
		b.Fatal(err)
	}
	lanes, err := b.engine.Load(b.Context(), puzzle, options)
	if err != nil || len(lanes) == 0 {
		b.Fatalf("loading %s gave %d lanes: %v", puzzle, len(lanes), err)
	}
	return lanes[len(lanes)-1]
}

func (b bench) knownAnswer(puzzle pow.Puzzle, nonce uint64, want pow.Number, large bool) {
	b.Helper()
	if large {
		testenv.Large(b)
	}
	got, err := device.Digest(b.Context(), b.load(puzzle, device.LoadOptions{Brief: true}), puzzle, nonce)
	if err != nil || got != want {
		b.Errorf("%s: got %s, %v; want %s", puzzle, got, err, want)
	}
}

func (b bench) reference(puzzle pow.Puzzle, span pow.Span) []pow.Hit {
	b.Helper()
	hits := make([]pow.Hit, span.Count)
	for i := range span.Count {
		digest, err := puzzle.Digest(b.Context(), span.First+i)
		if err != nil {
			b.Fatal(err)
		}
		hits[i] = pow.Hit{Nonce: span.First + i, Digest: digest}
	}
	return hits
}

// search checks a Searcher with a target that all meet, with one of the span's
// own digests, and with the number just below that.
func (b bench) search(puzzle pow.Puzzle, span pow.Span, options device.LoadOptions) {
	b.Helper()
	lane, all := b.load(puzzle, options).(device.Searcher), b.reference(puzzle, span)
	edge := all[len(all)/2].Digest
	for _, target := range []pow.Number{pow.Max(), edge, below(edge)} {
		want := slices.DeleteFunc(slices.Clone(all), func(h pow.Hit) bool { return !h.Digest.Meets(target) })
		var got []pow.Hit
		tried, err := lane.Search(b.Context(), span, target, func(h pow.Hit) { got = append(got, h) })
		slices.SortFunc(got, func(x, y pow.Hit) int { return cmp.Compare(x.Nonce, y.Nonce) })
		if err != nil || tried != span.Count || !slices.Equal(got, want) {
			b.Fatalf("%+v, %+v, target %s: tried %d, %v\n got %v\nwant %v", puzzle, span, target, tried, err, got, want)
		}
	}
	_, err := lane.Search(b.cancelled(), pow.Span{Count: 1 << 40}, pow.Number{}, func(pow.Hit) {})
	b.wantCancelled("Search", err)
}

func (b bench) cancelled() context.Context {
	ctx, cancel := context.WithCancel(b.Context())
	cancel()
	return ctx
}

func (b bench) wantCancelled(call string, err error) {
	b.Helper()
	if !errors.Is(err, context.Canceled) {
		b.Errorf("a cancelled %s returned %v", call, err)
	}
}

func below(n pow.Number) pow.Number {
	for i := len(n) - 1; i >= 0; i-- {
		if n[i]--; n[i] != 0xff {
			break
		}
	}
	return n
}

// randomSpan favours the places where a nonce's halves carry or run out.
func randomSpan(r *rand.Rand, count uint64) pow.Span {
	firsts := []uint64{0, 1<<32 - count/2 - 1, math.MaxUint64 - count + 1, r.Uint64() >> 1}
	return pow.Span{First: pick(r, firsts...), Count: count}
}

func pick[T comparable](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

func randomBytes(r *rand.Rand) (b [32]byte) {
	for i := range b {
		b[i] = byte(r.Uint32())
	}
	return b
}

// SameAsReference checks the digests of a puzzle's first nonces.
func SameAsReference(t testing.TB, engine device.Engine, puzzle pow.Puzzle, nonces uint64) {
	t.Helper()
	lanes, err := engine.Load(t.Context(), puzzle, device.LoadOptions{})
	if err != nil {
		t.Fatal(err)
	}
	got, err := device.Digests(t.Context(), lanes[0], puzzle, pow.Span{Count: nonces})
	if err != nil {
		t.Fatal(err)
	}
	for nonce := range nonces {
		if want, _ := puzzle.Digest(t.Context(), nonce); got[nonce] != want {
			t.Errorf("%+v, nonce %d: got %s, want %s", puzzle, nonce, got[nonce], want)
		}
	}
}
