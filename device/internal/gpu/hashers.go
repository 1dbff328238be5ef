package gpu

import (
	"context"
	"runtime"
	"sync"

	"btxminer/device"
	"btxminer/internal/rules/pow"
)

// maxHasherBytes bounds the hashers' buffers, which are never fewer than one.
const maxHasherBytes = 64 << 20

// hashers finish the digests of a two-stage puzzle while the card multiplies
// more. They are a device.Ring: when every buffer is in use, the card waits.
type hashers struct {
	free chan []byte
	full chan attempt
}

type attempt struct {
	nonce uint64
	words []byte
}

// run hashes the words of each nonce that the lane multiplies, and returns after the last.
func (h *hashers) run(ctx context.Context, lane device.Multiplier, puzzle pow.TwoStage, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	h.reserve(puzzle.WordBytes())
	h.full = make(chan attempt, cap(h.free))
	var running sync.WaitGroup
	defer running.Wait()
	defer close(h.full)
	for range min(runtime.GOMAXPROCS(0), cap(h.free)) {
		running.Go(func() {
			for a := range h.full {
				digest := puzzle.Finish(a.nonce, a.words)
				h.free <- a.words
				if digest.Meets(target) {
					found(pow.Hit{Nonce: a.nonce, Digest: digest})
				}
			}
		})
	}
	return lane.Multiply(ctx, nonces, h)
}

// reserve keeps the buffers of the last puzzle if they have the right size.
func (h *hashers) reserve(wordBytes int) {
	if h.free != nil {
		words := <-h.free
		if h.free <- words; len(words) == wordBytes {
			return
		}
	}
	h.free = make(chan []byte, max(min(2*(1+runtime.GOMAXPROCS(0)), maxHasherBytes/wordBytes), 1))
	for range cap(h.free) {
		h.free <- make([]byte, wordBytes)
	}
}

// Fill implements device.Ring.
func (h *hashers) Fill(ctx context.Context, nonce uint64, write func([]byte) error) error {
	select {
	case words := <-h.free:
		if err := write(words); err != nil {
			h.free <- words
			return err
		}
		h.full <- attempt{nonce, words}
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
