// Package pow holds what every proof of work has in common. Each package
// below it is the plain reference for one of them: it reads like the
// specification, and every fast path is tested against it.
package pow

import (
	"context"
	"time"
)

// Kind names a family of puzzles that one set of kernels solves.
type Kind string

// The kinds of puzzle.
const (
	M31        Kind = "btx-m31"
	Episode    Kind = "btx-rc"
	KHeavyHash Kind = "kheavyhash"
	Autolykos  Kind = "autolykos2"
)

// Unit names what one try of a nonce is called, in the plural.
func (k Kind) Unit() string {
	switch k {
	case M31:
		return "attempts"
	case Episode:
		return "episodes"
	default:
		return "hashes"
	}
}

// A Puzzle is everything that a digest depends on but the nonce.
// Implementations are comparable values: equal puzzles are one search space.
type Puzzle interface {
	Kind() Kind
	// String describes the rule in a few words, such as "product v3 n=512".
	String() string
	// Validate refuses a puzzle that is undefined or absurdly large.
	// Digest and the devices assume that it has passed.
	Validate() error
	// Digest computes the number that is compared with a target, by the plain
	// reference. It fails only when ctx ends.
	Digest(ctx context.Context, nonce uint64) (Number, error)
	// ReferenceCost is roughly how long Digest takes on one core.
	ReferenceCost() time.Duration
}

// A DigestFunc computes the digest of a nonce.
type DigestFunc func(ctx context.Context, puzzle Puzzle, nonce uint64) (Number, error)

// Reference is the DigestFunc of the plain references.
func Reference(ctx context.Context, puzzle Puzzle, nonce uint64) (Number, error) {
	return puzzle.Digest(ctx, nonce)
}

// A TwoStage puzzle admits only some nonces, and its digest is a hash of words
// that a device computes and the host finishes.
type TwoStage interface {
	Puzzle
	// Admits reports whether the nonce passes the gate.
	Admits(nonce uint64) bool
	// GateLimit is the largest gate value that passes: Max if there is no gate.
	GateLimit() Number
	// WordBytes is the size of one attempt's words.
	WordBytes() int
	// Finish hashes an attempt's little-endian words into its digest,
	// without allocating.
	Finish(nonce uint64, words []byte) Number
}

// A Hit is a nonce whose digest met a target.
type Hit struct {
	Nonce  uint64
	Digest Number
	// Doubtful is set on submission if the reference has not confirmed the digest and
	// the device has erred lately. A refusal then says nothing of the source.
	Doubtful bool
}

// A Span is Count consecutive nonces from First. It never wraps past 2^64-1.
type Span struct {
	First, Count uint64
}
