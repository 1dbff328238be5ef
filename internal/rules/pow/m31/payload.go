package m31

import (
	"crypto/rand"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

// ErrWrongProduct reports a carried C' that fails Freivalds' check.
var ErrWrongProduct = errors.New("the product matrix is not A'·B'")

// Carried returns the words of a block's payload as the matrix C'. It refuses
// a payload of another size, and words outside the field.
func (p Puzzle) Carried(words []uint32) (Matrix, error) {
	n := p.N()
	if len(words) != n*n {
		return Matrix{}, fmt.Errorf("the product matrix has %d words, not the %d of n = %d", len(words), n*n, n)
	}
	if i := slices.IndexFunc(words, func(x uint32) bool { return x >= Q }); i >= 0 {
		return Matrix{}, fmt.Errorf("word %d of the product matrix is %d, outside the field", i, words[i])
	}
	return Matrix{n, n, words}, nil
}

// ProductDigest computes the product rule's digest from C', in O(n²). It says
// nothing of whether c is the true product: Attempt.Check does.
func (p Puzzle) ProductDigest(nonce uint64, c Matrix) pow.Number {
	weights := Draw(Key(TagV, p.At(nonce).Sigma()), p.B, p.B)
	var words []byte
	for i := 0; i < c.Rows; i += p.B {
		for j := 0; j < c.Cols; j += p.B {
			var word uint32
			for x := range p.B {
				word = (word + dot(weights.Row(x), c.Row(i + x)[j:])) % Q
			}
			words = binary.LittleEndian.AppendUint32(words, word)
		}
	}
	p.Rule = Product
	return p.Seal(nonce, btx.DoubleSum(words))
}

// Check is Freivalds' test that c = A'·B', on two random vectors: a wrong c
// passes about once in 2^62. It also refuses what Carried refuses.
func (a Attempt) Check(c Matrix) error {
	c, err := a.puzzle.Carried(c.Cells)
	if err != nil {
		return err
	}
	x := randomMatrix(c.Cols, 2)
	if !slices.Equal(a.NoisyA.Times(a.NoisyB.Times(x)).Cells, c.Times(x).Cells) {
		return ErrWrongProduct
	}
	return nil
}

// randomMatrix draws under a secret key, so that no block can be built to suit it.
func randomMatrix(rows, cols int) Matrix {
	var key [32]byte
	_, _ = rand.Read(key[:]) // never fails
	return Draw(key, rows, cols)
}

// Denoise recovers the clean product from C' in O(n²r):
//
//	A·B = C' - (A·FL)·FR - EL·(ER·B')
func (a Attempt) Denoise(c Matrix) Matrix {
	return c.Minus(a.A.Times(a.FL).Times(a.FR)).Minus(a.EL.Times(a.ER.Times(a.NoisyB)))
}
