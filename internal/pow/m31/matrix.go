package m31

import (
	"crypto/sha256"
	"encoding/binary"
)

// Q is the field's modulus.
const Q = 1<<31 - 1

// A Matrix holds field elements, each below Q, row by row.
type Matrix struct {
	Rows, Cols int
	Cells      []uint32
}

// NewMatrix returns a matrix of zeros.
func NewMatrix(rows, cols int) Matrix { return Matrix{rows, cols, make([]uint32, rows*cols)} }

// Element is the oracle: the field element at an index of the stream under key.
func Element(key [32]byte, index uint32) uint32 {
	message := binary.LittleEndian.AppendUint32(append(make([]byte, 0, 64), key[:]...), index)
	x := firstWord(message) & Q
	for retry := uint32(1); x == Q && retry <= 255; retry++ {
		x = firstWord(binary.LittleEndian.AppendUint32(message, retry)) & Q
	}
	if x == Q {
		return firstWord(append(message, "oracle-fallback"...)) % Q
	}
	return x
}

func firstWord(message []byte) uint32 {
	sum := sha256.Sum256(message)
	return binary.LittleEndian.Uint32(sum[:])
}

// Draw fills a matrix from the oracle.
func Draw(key [32]byte, rows, cols int) Matrix {
	m := NewMatrix(rows, cols)
	for i := range m.Cells {
		m.Cells[i] = Element(key, uint32(i))
	}
	return m
}

// Row returns row i, sharing the matrix's memory.
func (m Matrix) Row(i int) []uint32 { return m.Cells[i*m.Cols:][:m.Cols] }

// Transposed returns a copy with rows and columns exchanged.
func (m Matrix) Transposed() Matrix {
	t := NewMatrix(m.Cols, m.Rows)
	for i := range m.Rows {
		for j, x := range m.Row(i) {
			t.Row(j)[i] = x
		}
	}
	return t
}

// Plus returns m + other.
func (m Matrix) Plus(other Matrix) Matrix {
	sum := NewMatrix(m.Rows, m.Cols)
	for i := range sum.Cells {
		sum.Cells[i] = (m.Cells[i] + other.Cells[i]) % Q
	}
	return sum
}

// Times returns m · other.
func (m Matrix) Times(other Matrix) Matrix {
	product, columns := NewMatrix(m.Rows, other.Cols), other.Transposed()
	for i := range product.Rows {
		for j := range product.Cols {
			product.Row(i)[j] = dot(m.Row(i), columns.Row(j))
		}
	}
	return product
}

// dot returns the sum of a[k]·b[k]. As 2^31 = 1 mod Q, a product's two halves
// add up to the same element in 32 bits, and 2^32 of those fit the sum.
func dot(a, b []uint32) uint32 {
	var sum uint64
	b = b[:len(a)]
	for k := range a {
		product := uint64(a[k]) * uint64(b[k])
		sum += product&Q + product>>31
	}
	return uint32(sum % Q)
}
