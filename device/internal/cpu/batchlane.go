package cpu

import (
	"context"

	"btxminer/internal/rules/pow"
)

// A batchHasher searches a span of one batch or less for a job of type J.
type batchHasher[J any] interface {
	Search(job *J, span pow.Span, target pow.Number, found func(pow.Hit))
}

// A batchLane is one thread's hasher as a device.Searcher. Its engine changes
// the job in place, between searches.
type batchLane[J any] struct {
	hasher batchHasher[J]
	job    *J
	batch  int
}

func (l *batchLane[J]) Batch() int { return l.batch }

func (l *batchLane[J]) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	for tried := uint64(0); tried < span.Count; {
		if err := ctx.Err(); err != nil {
			return tried, err
		}
		count := min(span.Count-tried, uint64(l.batch))
		l.hasher.Search(l.job, pow.Span{First: span.First + tried, Count: count}, target, found)
		tried += count
	}
	return span.Count, nil
}
