package episode

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"testing"
	"time"

	"btxminer/internal/base/isa"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/episode"
	"btxminer/internal/testrig/isatest"
	"btxminer/internal/testrig/powtest"
	"btxminer/internal/testrig/testenv"
	"btxminer/kernels/cpu/int8x"
)

func eachKernels(t *testing.T, test func(*testing.T, *int8x.Kernels)) {
	isatest.Each(t, func(t *testing.T, level isa.Level) {
		for _, k := range int8x.All(level) {
			t.Run(k.String(), func(t *testing.T) { test(t, k) })
		}
	})
}

func bestKernels(t testing.TB) *int8x.Kernels {
	level, err := isa.Choose("auto")
	if err != nil {
		t.Fatal(err)
	}
	return int8x.Best(level)
}

func ignoreProgress(_, _ uint64) {}

// newPlayer returns a player whose phases can also be called one by one.
func newPlayer(t testing.TB, k *int8x.Kernels, shape reference.Shape, threads int) *Player {
	t.Helper()
	p, err := NewPlayer(k, shape, threads)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := p.Close(); err != nil {
			t.Error(err)
		}
	})
	p.team.meter = newMeter(t.Context(), 0, ignoreProgress)
	return p
}

func checkVector(t *testing.T, p *Player, v powtest.EpisodeVector) {
	t.Helper()
	if got, err := p.Digest(t.Context(), v.Puzzle.Candidate, v.Nonce, ignoreProgress); err != nil || got != v.Digest {
		t.Errorf("got %s, %v; want %s", got, err, v.Digest)
	}
}

func TestVectors(t *testing.T) {
	eachKernels(t, func(t *testing.T, k *int8x.Kernels) {
		limit := 1e11
		if testing.Short() {
			limit = 1e8
		} else if k.String() == "portable" {
			limit = 1e9
		}
		for _, v := range powtest.Episodes(t) {
			if shape := v.Puzzle.Shape; shape != reference.Mainnet() {
				t.Run(v.Name, func(t *testing.T) {
					if shape.MultiplyAdds() > limit {
						testenv.Large(t)
					}
					checkVector(t, newPlayer(t, k, shape, 3), v)
				})
			}
		}
	})
}

// TestMainnet takes minutes, so it needs a longer -timeout as well as TEST_LARGE.
func TestMainnet(t *testing.T) {
	testenv.Large(t)
	vectors, k, threads := powtest.Episodes(t), bestKernels(t), runtime.GOMAXPROCS(0)
	v := vectors[len(vectors)-1]
	if v.Puzzle.Shape != reference.Mainnet() {
		t.Fatalf("the last vector is %q", v.Name)
	}
	p, start := newPlayer(t, k, v.Puzzle.Shape, threads), time.Now()
	checkVector(t, p, v)
	t.Logf("%s, %d threads: %.1f s, %s allocated, peak resident memory %s", k, threads, time.Since(start).Seconds(), p.size(), peakMemory())
}

func TestMainnetFitsItsMemory(t *testing.T) {
	eachKernels(t, func(t *testing.T, k *int8x.Kernels) {
		p := Player{kernels: k, shape: reference.Mainnet(), tree: newTree(k.Hash, 1024), team: team{workers: make([]member, 512)}}
		if p.size() > 1.4e9 {
			t.Errorf("512 threads take %s", p.size())
		}
	})
}

func TestRefusesWhatCannotFit(t *testing.T) {
	shape := reference.Toy()
	shape.Leaf = 1 << 20
	shape.BSeq, shape.DFF, shape.DModel = 1<<18, 1<<18, 1<<16
	p, err := NewPlayer(bestKernels(t), shape, 1)
	if err == nil {
		t.Skipf("this machine has %s to spare: %v", p.size(), p.Close())
	}
	if !strings.Contains(err.Error(), "139 GB") {
		t.Errorf("got %q", err)
	}
}

// Sizes lie on both sides of a panel, a region, a band, a slice and a packing task.
func TestShapesAgainstReference(t *testing.T) {
	shapes := []reference.Shape{
		{DHead: 32, NQ: 96, NCtx: 1056, DModel: 32, DFF: 32, BSeq: 1312, Leaf: 32},
		{DHead: 288, NQ: 32, NCtx: 32, DModel: 32, DFF: 1088, BSeq: 64, Leaf: 1 << 20},
		{DHead: 32, NQ: 32, NCtx: 8224, DModel: 288, DFF: 320, BSeq: 288, Leaf: 2080},
	}
	if testing.Short() {
		shapes = shapes[:2]
	}
	for i, shape := range shapes {
		shape.Rounds, shape.Layers = 1, 1
		puzzle := reference.Puzzle{Candidate: btx.Candidate{Seeds: btx.SeedsV3}, Shape: shape}
		want, err := puzzle.Digest(t.Context(), 7)
		if err != nil {
			t.Fatal(err)
		}
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			eachKernels(t, func(t *testing.T, k *int8x.Kernels) {
				p := newPlayer(t, k, shape, 1+4*i)
				for j := range p.buffer.Bytes()[:len(p.narrow)+len(p.wide)+len(p.right)] {
					p.buffer.Bytes()[j] = 0x7f // as if left by another matrix
				}
				checkVector(t, p, powtest.EpisodeVector{Vector: powtest.Vector{Nonce: 7}, Puzzle: puzzle, Digest: want})
			})
		})
	}
}

// countdown is a context that ends once it has been asked a number of times.
type countdown struct {
	context.Context //nolint:containedctx // it is a context itself
	left            int
}

func (c *countdown) Err() error {
	if c.left--; c.left < 0 {
		return context.Canceled
	}
	return nil
}

func TestCancellationAtEveryPointLeavesThePlayerSound(t *testing.T) {
	v := powtest.Episodes(t)[0]
	p := newPlayer(t, bestKernels(t), v.Puzzle.Shape, 1)
	for asked := 0; ; asked++ {
		ctx := &countdown{t.Context(), asked}
		got, err := p.Digest(ctx, v.Puzzle.Candidate, v.Nonce, ignoreProgress)
		if ctx.left >= 0 {
			if err != nil || got != v.Digest || asked < 20 {
				t.Errorf("after %d checks: got %s, %v; want %s", asked, got, err, v.Digest)
			}
			return
		}
		if !errors.Is(err, context.Canceled) {
			t.Fatalf("cancelled at check %d: got %s, %v", asked, got, err)
		}
	}
}

func TestProgressEndsAtTheTotal(t *testing.T) {
	shape, reports := powtest.Episodes(t)[2].Puzzle.Shape, [][2]uint64{}
	total := uint64(shape.MultiplyAdds()) / uint64(shape.Rounds)
	m := newMeter(t.Context(), total, func(done, total uint64) { reports = append(reports, [2]uint64{done, total}) })
	m.start = m.start.Add(-reportInterval)
	if _, err := newPlayer(t, bestKernels(t), shape, 2).root(m, reference.Round{}); err != nil {
		t.Fatal(err)
	}
	m.finish()
	if len(reports) < 2 || reports[0] != [2]uint64{0, total} || reports[len(reports)-1] != [2]uint64{total, total} {
		t.Errorf("got %v for %d multiply-adds", reports, total)
	}
}
