package episode

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"btxminer/internal/base/isa"
	"btxminer/internal/base/memory"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/episode"
	"btxminer/kernels/cpu/int8x"
)

// peakMemory returns the most that the process has had resident.
func peakMemory() string {
	status, _ := os.ReadFile("/proc/self/status") // only Linux tells
	_, line, _ := strings.Cut(string(status), "VmHWM:")
	var kilobytes uint64
	if _, err := fmt.Sscan(line, &kilobytes); err != nil {
		return "unknown"
	}
	return memory.Size(1024 * kilobytes).String()
}

func sixtyFourth() reference.Shape {
	shape := reference.Mainnet()
	shape.Rounds, shape.Layers, shape.NCtx = 1, 1, shape.NCtx/16
	return shape
}

// benchmark times the step that prepare returns on every set of kernels, with
// one thread and with two. Its multiplyAdds give the rate of mainnet episodes.
func benchmark(b *testing.B, shape reference.Shape, multiplyAdds float64, prepare func(*testing.B, *Player) (step func())) {
	for _, level := range isa.Levels() {
		if !level.Supported() {
			continue
		}
		for _, k := range int8x.All(level) {
			for threads := 1; threads <= 2; threads++ {
				b.Run(fmt.Sprintf("%s/threads=%d", k, threads), func(b *testing.B) {
					step := prepare(b, newPlayer(b, k, shape, threads))
					for b.Loop() {
						step()
					}
					if rate := multiplyAdds * float64(b.N) / b.Elapsed().Seconds(); rate > 0 {
						b.ReportMetric(rate/1e9, "GMAC/s")
						b.ReportMetric(rate/reference.Mainnet().MultiplyAdds(), "episodes/s")
					}
				})
			}
		}
	}
}

func benchmarkEpisode(b *testing.B, shape reference.Shape) {
	benchmark(b, shape, shape.MultiplyAdds(), func(b *testing.B, p *Player) func() {
		return func() {
			if _, err := p.Digest(b.Context(), btx.Candidate{Seeds: btx.SeedsV3}, 0, ignoreProgress); err != nil {
				b.Fatal(err)
			}
		}
	})
}

// BenchmarkSixtyFourth has everything in a mainnet episode, in its proportions.
func BenchmarkSixtyFourth(b *testing.B) { benchmarkEpisode(b, sixtyFourth()) }

func BenchmarkToy(b *testing.B) { benchmarkEpisode(b, reference.Toy()) }

// BenchmarkProducts is a layer's two products and their extraction, on few rows.
func BenchmarkProducts(b *testing.B) {
	s := sixtyFourth()
	s.BSeq = 512
	benchmark(b, s, 2*float64(s.BSeq*s.DModel*s.DFF), func(_ *testing.B, p *Player) func() {
		x, m := p.expandLeft(btx.Hash{1}, s.BSeq, s.DModel), p.kernels.NewLeft(p.wide, s.BSeq, s.DFF)
		up, down := p.expandRight(btx.Hash{2}, s.DModel, s.DFF), p.kernels.NewRight(p.right, s.DFF, s.DModel)
		return func() {
			p.multiply(&int8x.Product{Left: x, Right: up, Out: m})
			p.multiply(&int8x.Product{Left: m, Right: down, Out: x, Residual: true})
		}
	})
}

// BenchmarkWeights expands one of the 128 weight matrices of a mainnet episode.
func BenchmarkWeights(b *testing.B) {
	s := sixtyFourth()
	s.BSeq = 32
	benchmark(b, s, 0, func(_ *testing.B, p *Player) func() {
		return func() { p.expandRight(btx.Hash{}, s.DModel, s.DFF) }
	})
}

// BenchmarkCancellation finds the longest that a thread goes without asking
// whether to stop, in a round with mainnet's widths and fewer rows.
func BenchmarkCancellation(b *testing.B) {
	s := reference.Mainnet()
	s.Layers, s.BSeq, s.NQ = 1, int8x.MaxRows, int8x.MinRows
	p, longest := newPlayer(b, bestKernels(b), s, 1), time.Duration(0)
	for b.Loop() {
		m, last := newMeter(b.Context(), 0, ignoreProgress), time.Now()
		m.err = func() error {
			longest, last = max(longest, time.Since(last)), time.Now()
			return nil
		}
		if _, err := p.root(m, reference.Round{}); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(longest.Seconds()*1e3, "ms-unchecked")
}
