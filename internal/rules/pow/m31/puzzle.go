// Package m31 is the plain reference for BTX's MatMul proof of work over the
// field of 2^31 - 1.
package m31

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/big"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

// MaxN is the largest dimension that a BTX node allows.
const MaxN = 2048

// A DigestRule says which compressed words the digest covers.
type DigestRule string

// The digest rules.
const (
	Transcript DigestRule = "transcript" // every partial sum of every block
	Product    DigestRule = "product"    // the finished blocks only
)

// A Puzzle is one M31 search. Its n is the header's Dim.
type Puzzle struct {
	btx.Candidate
	Rule     DigestRule
	B, R     int // block size and noise rank
	GateBits int // zero means no gate
}

// Kind implements pow.Puzzle.
func (Puzzle) Kind() pow.Kind { return pow.M31 }

// N is the side of the matrices.
func (p Puzzle) N() int { return int(p.Header.Dim) }

func (p Puzzle) String() string { return fmt.Sprintf("%s %s n=%d", p.Rule, p.Seeds, p.N()) }

// Validate implements pow.Puzzle.
func (p Puzzle) Validate() error {
	switch n := p.N(); {
	case p.Rule != Transcript && p.Rule != Product:
		return fmt.Errorf("unknown digest rule %.40q: want transcript or product", p.Rule)
	case n < 1 || n > MaxN:
		return fmt.Errorf("matrix size n = %d is outside 1 to %d", n, MaxN)
	case p.B < 1 || n%p.B != 0:
		return fmt.Errorf("block size b = %d does not divide n = %d", p.B, n)
	case p.R < 1 || p.R > n:
		return fmt.Errorf("noise rank r = %d is outside 1 to n = %d", p.R, n)
	case p.GateBits < 0 || p.GateBits > 256:
		return fmt.Errorf("%d gate bits are outside 0 to 256", p.GateBits)
	}
	if _, err := pow.FromCompact(p.Header.Bits); err != nil && p.GateBits > 0 {
		return err
	}
	return p.Candidate.Validate()
}

// ReferenceCost implements pow.Puzzle.
func (p Puzzle) ReferenceCost() time.Duration {
	const hash, multiply, dot = 150, 1, 15 // nanoseconds each
	n, b, r := float64(p.N()), float64(p.B), float64(p.R)
	dots := 3 * n * n
	if p.Rule == Transcript {
		dots += n * n * n / b
	}
	hashes := 2*n*n + 4*n*r + b*b + float64(p.WordBytes())/32
	return time.Duration(hash*hashes + multiply*n*n*(n+2*r) + dot*dots)
}

// GateLimit implements pow.TwoStage. The gate follows the block target in the
// header, never a share target.
func (p Puzzle) GateLimit() pow.Number {
	if p.GateBits == 0 {
		return pow.Max()
	}
	target, _ := pow.FromCompact(p.Header.Bits) // checked by Validate
	return pow.Clamp(new(big.Int).Lsh(target.Big(), uint(p.GateBits)))
}

// Admits implements pow.TwoStage.
func (p Puzzle) Admits(nonce uint64) bool {
	return p.At(nonce).Sigma().Number().Meets(p.GateLimit())
}

// WordBytes implements pow.TwoStage.
func (p Puzzle) WordBytes() int {
	blocks := p.N() / p.B
	if p.Rule == Transcript {
		return 4 * blocks * blocks * blocks
	}
	return 4 * blocks * blocks
}

// Finish implements pow.TwoStage.
func (p Puzzle) Finish(nonce uint64, words []byte) pow.Number {
	return p.Seal(nonce, btx.DoubleSum(words))
}

// Seal turns the double SHA-256 of an attempt's words into its digest.
func (p Puzzle) Seal(nonce uint64, words btx.Hash) pow.Number {
	if p.Rule == Transcript {
		return words.Number()
	}
	sigma := p.At(nonce).Sigma()
	var sizes [8]byte
	binary.LittleEndian.PutUint32(sizes[0:], uint32(p.N()))
	binary.LittleEndian.PutUint32(sizes[4:], uint32(p.B))
	return btx.DoubleSum([]byte("matmul-product-digest-v3"), sigma[:], words[:], sizes[:]).Number()
}

// Digest implements pow.Puzzle. It does not look at the gate.
func (p Puzzle) Digest(ctx context.Context, nonce uint64) (pow.Number, error) {
	words, err := p.attempt(ctx, nonce).hashWords(ctx)
	return p.Seal(nonce, words), err
}
