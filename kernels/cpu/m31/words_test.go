package m31

import (
	"context"
	"errors"
	"slices"
	"strings"
	"testing"

	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/powtest"
	"btxminer/kernels/cpu/sha256x"
)

// A variant is a level and one of the hash kernels that it may come with.
type variant struct {
	level isa.Level
	hash  sha256x.Kernel
}

func eachVariant[T interface {
	testing.TB
	Run(string, func(T)) bool
}](t T, test func(T, variant)) {
	for _, v := range []variant{
		{isa.AVX512, sha256x.AVX512}, {isa.AVX2, sha256x.SHANI}, {isa.AVX2, sha256x.AVX2},
		{isa.NEON, sha256x.SHA2}, {isa.Generic, sha256x.Generic},
	} {
		t.Run(v.hash.String(), func(t T) {
			if !v.hash.Supported() {
				t.Skipf("this processor has no %s", v.hash)
			}
			test(t, v)
		})
	}
}

func (v variant) job(t testing.TB, puzzle reference.Puzzle) *Job {
	t.Helper()
	job, err := newJob(v.level, v.hash, puzzle), puzzle.Validate()
	if err == nil && !puzzle.Seeds.PerNonce() {
		err = job.drawFixed(t.Context())
	}
	if err != nil {
		t.Fatal(err)
	}
	return job
}

func newPuzzle(rule reference.DigestRule, seeds btx.SeedRule, n, b, r int) reference.Puzzle {
	header := btx.Header{Version: 1 << 29, Prev: btx.Sum([]byte("prev")), Merkle: btx.Sum(nil), Time: 1784866024, Bits: 0x2000c0de, Dim: uint16(n)}
	if seeds == btx.SeedsGiven {
		header.SeedA, header.SeedB = btx.Sum([]byte("a")), btx.Sum([]byte("b"))
	}
	candidate := btx.Candidate{Header: header, Seeds: seeds, Height: 140000, ParentMTP: 1784860000}
	return reference.Puzzle{Candidate: candidate, Rule: rule, B: b, R: r}
}

func checkDigest(t *testing.T, w *Worker, job *Job, nonce uint64, want pow.Number) {
	t.Helper()
	words := make([]byte, job.puzzle.WordBytes())
	if err := w.Words(t.Context(), job, nonce, words); err != nil {
		t.Fatal(err)
	}
	if got := job.puzzle.Finish(nonce, words); got != want {
		t.Errorf("%s, b = %d, r = %d: got %s, want %s", job.puzzle, job.puzzle.B, job.puzzle.R, got, want)
	}
}

func TestKnownAnswers(t *testing.T) {
	vectors := powtest.M31(t)
	eachVariant(t, func(t *testing.T, v variant) {
		var w Worker
		for _, vector := range vectors {
			t.Run(vector.Name, func(t *testing.T) {
				if testing.Short() && vector.Puzzle.N() > 96 {
					t.Skip("too large for a short run")
				}
				for _, rule := range []reference.DigestRule{reference.Transcript, reference.Product} {
					puzzle, want := vector.Under(rule)
					checkDigest(t, &w, v.job(t, puzzle), vector.Nonce, want)
				}
			})
		}
	})
}

func TestOddSizesMatchTheReference(t *testing.T) {
	for i, s := range [][3]int{{1, 1, 1}, {19, 1, 2}, {33, 33, 33}, {45, 5, 7}, {68, 4, 17}, {66, 6, 4}} {
		for j, rule := range []reference.DigestRule{reference.Transcript, reference.Product} {
			puzzle := newPuzzle(rule, []btx.SeedRule{btx.SeedsV1, btx.SeedsV3}[(i+j)%2], s[0], s[1], s[2])
			want, err := puzzle.Digest(t.Context(), 5)
			if err != nil {
				t.Fatal(err)
			}
			eachVariant(t, func(t *testing.T, v variant) { checkDigest(t, new(Worker), v.job(t, puzzle), 5, want) })
		}
	}
}

func TestDrawRetriesInEveryLane(t *testing.T) {
	const index = 2521
	vectors := powtest.M31(t)
	key := vectors[slices.IndexFunc(vectors, func(v powtest.M31Vector) bool { return strings.Contains(v.Name, "2521 of B") })].SeedB.Reversed()
	eachVariant(t, func(t *testing.T, v variant) {
		o, offsets := newOracle(v.hash, key), newOrder(2*v.hash.Width()+1, 1).natural
		got := make([]uint32, len(offsets))
		if o.firstTries(got, offsets, index, 1) != q {
			t.Fatal("the first try needs no retry")
		}
		for base := index - len(offsets); base <= index; base++ {
			o.draw(got, offsets, base)
			for i, x := range got {
				if want := reference.Element(key, uint32(base+i)); x != want {
					t.Fatalf("element %d+%d: got %d, want %d", base, i, x, want)
				}
			}
		}
	})
}

func TestFixedOperandsAreKeptOnlyWhileTheyHold(t *testing.T) {
	puzzle := newPuzzle(reference.Transcript, btx.SeedsV1, 8, 4, 2)
	previous := variant{isa.Generic, sha256x.Generic}.job(t, puzzle)
	for name, change := range map[string]func(*reference.Puzzle){
		"kept":       func(p *reference.Puzzle) { p.Header.Time, p.R = 1, 3 },
		"parent":     func(p *reference.Puzzle) { p.Header.Prev[0]++ },
		"size":       func(p *reference.Puzzle) { p.Header.Dim = 12 },
		"block size": func(p *reference.Puzzle) { p.B = 2 },
	} {
		next := puzzle
		change(&next)
		job, err := NewJob(t.Context(), isa.Generic, next, previous)
		if err != nil || (job.fixed == previous.fixed) != (name == "kept") {
			t.Errorf("%s: the wrong operands, or %v", name, err)
		}
	}
}

// endingContext ends at its nth look, and counts the looks.
type endingContext struct {
	context.Context
	looks, n int
}

func (c *endingContext) Err() error {
	if c.looks++; c.looks >= c.n {
		return context.Canceled
	}
	return nil
}

func TestAnAttemptCanEndAnywhere(t *testing.T) {
	puzzle := newPuzzle(reference.Transcript, btx.SeedsV3, 8, 4, 2)
	want, _ := puzzle.Digest(t.Context(), 1) // fails only with its context
	job, words := newJob(isa.Generic, sha256x.Generic, puzzle), make([]byte, puzzle.WordBytes())
	var w Worker
	for n := 1; ; n++ {
		ctx := &endingContext{Context: t.Context(), n: n}
		err := w.Words(ctx, job, 2, words)
		if ctx.looks < n {
			break
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("ended at look %d: got %v", n, err)
		}
		checkDigest(t, &w, job, 1, want)
	}
}

func TestNoAllocationAfterTheFirstNonce(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		for _, seeds := range []btx.SeedRule{btx.SeedsV1, btx.SeedsV3} {
			puzzle := newPuzzle(reference.Transcript, seeds, 36, 4, 4)
			puzzle.GateBits = 1
			job, words, passed := v.job(t, puzzle), make([]byte, puzzle.WordBytes()), make([]uint64, 0, 64)
			var w Worker
			allocations := testing.AllocsPerRun(1, func() {
				_, _, err := w.Gate(t.Context(), job, pow.Span{First: 1<<32 - 32, Count: 64}, passed)
				if err != nil || w.Words(t.Context(), job, 1, words) != nil {
					t.Error("failed")
				}
			})
			if allocations != 0 {
				t.Errorf("%s seeds: %v allocations", seeds, allocations)
			}
		}
	})
}

func TestSearchFindsWhatTheReferenceDoes(t *testing.T) {
	eachVariant(t, func(t *testing.T, v variant) {
		var w Worker
		// The words of these sizes end on either side of the place where padding needs another block.
		for _, n := range []int{1, 3, 4, 5, 7, 15} {
			for _, rule := range []reference.DigestRule{reference.Transcript, reference.Product} {
				puzzle, nonces := newPuzzle(rule, btx.SeedsV3, n, 1, 1), []uint64{9, 4, 7, 1 << 40, 2}
				var all, got []pow.Hit
				for _, nonce := range nonces {
					digest, _ := puzzle.Digest(t.Context(), nonce) // fails only with its context
					all = append(all, pow.Hit{Nonce: nonce, Digest: digest})
				}
				target := all[1].Digest
				err := w.Search(t.Context(), v.job(t, puzzle), nonces, target, func(hit pow.Hit) { got = append(got, hit) })
				if want := slices.DeleteFunc(all, func(hit pow.Hit) bool { return !hit.Digest.Meets(target) }); err != nil || !slices.Equal(got, want) {
					t.Errorf("%s: got %v, %v, want %v", puzzle, got, err, want)
				}
			}
		}
	})
}
