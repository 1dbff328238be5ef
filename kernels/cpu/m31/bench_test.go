package m31

import (
	"context"
	"fmt"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	reference "btxminer/internal/rules/pow/m31"
)

func BenchmarkGate(b *testing.B) {
	puzzle := newPuzzle(reference.Product, btx.SeedsV3, 512, 16, 8)
	puzzle.Header.Bits, puzzle.GateBits = 0x1c0c0051, 18
	eachVariant(b, func(b *testing.B, v variant) {
		var w Worker
		job, span := v.job(b, puzzle), pow.Span{Count: 1 << 14}
		for ; b.Loop(); span.First += span.Count {
			if _, _, err := w.Gate(b.Context(), job, span, nil); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(float64(span.First)/b.Elapsed().Seconds(), "nonces/s")
	})
}

func BenchmarkProduct(b *testing.B) {
	benchmarkAttempts(b, newPuzzle(reference.Product, btx.SeedsV3, 512, 16, 8))
}

func BenchmarkTranscript(b *testing.B) {
	benchmarkAttempts(b, newPuzzle(reference.Transcript, btx.SeedsV1, 512, 16, 8))
}

func benchmarkAttempts(b *testing.B, puzzle reference.Puzzle) {
	eachVariant(b, func(b *testing.B, v variant) {
		var w Worker
		job := v.job(b, puzzle)
		for nonce := uint64(0); b.Loop(); nonce += 2 {
			if err := w.Search(b.Context(), job, []uint64{nonce, nonce + 1}, pow.Number{}, nil); err != nil {
				b.Fatal(err)
			}
		}
		b.ReportMetric(2*float64(b.N)/b.Elapsed().Seconds(), "attempts/s")
	})
}

// watchedContext notes the longest time between two looks at it.
type watchedContext struct {
	context.Context
	last    time.Time
	longest time.Duration
}

func (c *watchedContext) Err() error {
	now := time.Now()
	c.last, c.longest = now, max(c.longest, now.Sub(c.last))
	return c.Context.Err()
}

// BenchmarkCancellation reports the longest that an attempt of the largest
// size can take to notice that its job has died.
func BenchmarkCancellation(b *testing.B) {
	for _, s := range [][2]int{{16, 8}, {512, 512}, {2048, 1}} {
		b.Run(fmt.Sprintf("b=%d,r=%d", s[0], s[1]), func(b *testing.B) {
			puzzle := newPuzzle(reference.Product, btx.SeedsV3, reference.MaxN, s[0], s[1])
			eachVariant(b, func(b *testing.B, v variant) {
				var w Worker
				job, words := v.job(b, puzzle), make([]byte, puzzle.WordBytes())
				ctx := &watchedContext{Context: b.Context(), last: time.Now()}
				for b.Loop() {
					if err := w.Words(ctx, job, 0, words); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(ctx.longest.Seconds()*1e3, "ms-to-notice")
			})
		})
	}
}
