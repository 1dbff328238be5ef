package device

import (
	"context"

	"btxminer/internal/rules/pow"
)

// A Finisher is a Multiplier that also hashes the words, so that only hits leave it.
type Finisher interface {
	Multiplier
	// Finish multiplies the nonces, gated or not, and calls found from any
	// goroutine for each whose digest meets the target.
	Finish(ctx context.Context, nonces []uint64, target pow.Number, found func(pow.Hit)) error
}

// AsFinisher returns a lane that has come from loading the puzzle. For one that is no
// Finisher, each attempt's words are hashed as it publishes them.
func AsFinisher(lane Multiplier, puzzle pow.TwoStage) Finisher {
	if finisher, ok := lane.(Finisher); ok {
		return finisher
	}
	return &inlineHasher{Multiplier: lane, puzzle: puzzle, words: make([]byte, puzzle.WordBytes())}
}

// An inlineHasher is the Ring of its own lane, with one buffer.
type inlineHasher struct {
	Multiplier
	puzzle pow.TwoStage
	words  []byte
	target pow.Number
	found  func(pow.Hit)
}

func (h *inlineHasher) Finish(ctx context.Context, nonces []uint64, target pow.Number, found func(pow.Hit)) error {
	h.target, h.found = target, found
	return h.Multiply(ctx, nonces, h)
}

func (h *inlineHasher) Fill(_ context.Context, nonce uint64, write func([]byte) error) error {
	if err := write(h.words); err != nil {
		return err
	}
	if digest := h.puzzle.Finish(nonce, h.words); digest.Meets(h.target) {
		h.found(pow.Hit{Nonce: nonce, Digest: digest})
	}
	return nil
}
