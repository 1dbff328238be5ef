package device

import (
	"context"
	"fmt"
	"sync"

	"btxminer/internal/rules/pow"
)

// Digests computes the digest of every nonce of a span, in order, with the
// kernels that mine. The lane must come from loading the puzzle.
func Digests(ctx context.Context, lane Lane, puzzle pow.Puzzle, span pow.Span) ([]pow.Number, error) {
	digests, seen, reports := make([]pow.Number, span.Count), make([]bool, span.Count), 0
	var mu sync.Mutex
	found := func(hit pow.Hit) {
		mu.Lock()
		defer mu.Unlock()
		if reports++; hit.Nonce-span.First < span.Count {
			digests[hit.Nonce-span.First], seen[hit.Nonce-span.First] = hit.Digest, true
		}
	}
	var err error
	if staged, ok := puzzle.(pow.TwoStage); ok {
		nonces := make([]uint64, span.Count)
		for i := range nonces {
			nonces[i] = span.First + uint64(i)
		}
		err = AsFinisher(lane.(Multiplier), staged).Finish(ctx, nonces, pow.Max(), found)
	} else {
		_, err = lane.(Searcher).Search(ctx, span, pow.Max(), found)
	}
	if err != nil {
		return nil, err
	}
	for i := range seen {
		if !seen[i] || reports != len(seen) {
			return nil, fmt.Errorf("the device did not give one digest for each of %d nonces from %016x", span.Count, span.First)
		}
	}
	return digests, nil
}

// Digest is Digests for one nonce.
func Digest(ctx context.Context, lane Lane, puzzle pow.Puzzle, nonce uint64) (pow.Number, error) {
	digests, err := Digests(ctx, lane, puzzle, pow.Span{First: nonce, Count: 1})
	if err != nil {
		return pow.Number{}, err
	}
	return digests[0], nil
}
