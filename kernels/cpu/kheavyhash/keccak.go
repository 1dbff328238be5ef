package kheavyhash

import "math/bits"

// A State is a Keccak state: the word in column x and row y is at x + 5y.
type State [25]uint64

const nonceWord = 9

// roundConstants is read by the assembly too.
var roundConstants = [24]uint64{
	0x0000000000000001, 0x0000000000008082, 0x800000000000808a, 0x8000000080008000,
	0x000000000000808b, 0x0000000080000001, 0x8000000080008081, 0x8000000000008009,
	0x000000000000008a, 0x0000000000000088, 0x0000000080008009, 0x000000008000000a,
	0x000000008000808b, 0x800000000000008b, 0x8000000000008089, 0x8000000000008003,
	0x8000000000008002, 0x8000000000000080, 0x000000000000800a, 0x800000008000000a,
	0x8000000080008081, 0x8000000000008080, 0x0000000080000001, 0x8000000080008008,
}

func spongePortable(start *State, h *hashes, first bool) {
	for i := range Batch {
		s := *start
		if first {
			s[nonceWord] ^= h[0][i]
		} else {
			for w := range h {
				s[w] ^= h[w][i]
			}
		}
		s.permute()
		for w := range h {
			h[w][i] = s[w]
		}
	}
}

// permute is Keccak-f[1600].
func (s *State) permute() {
	var other State
	for i := 0; i < len(roundConstants); i += 2 {
		other.round(s, roundConstants[i])
		s.round(&other, roundConstants[i+1])
	}
}

// round sets s to the state one round after a.
func (s *State) round(a *State, constant uint64) {
	c0, c1, c2, c3, c4 := a.parity(0), a.parity(1), a.parity(2), a.parity(3), a.parity(4)
	d0, d1, d2, d3, d4 := c4^rotl(c1, 1), c0^rotl(c2, 1), c1^rotl(c3, 1), c2^rotl(c4, 1), c3^rotl(c0, 1)
	s.chi(0, a[0]^d0, rotl(a[6]^d1, 44), rotl(a[12]^d2, 43), rotl(a[18]^d3, 21), rotl(a[24]^d4, 14))
	s.chi(5, rotl(a[3]^d3, 28), rotl(a[9]^d4, 20), rotl(a[10]^d0, 3), rotl(a[16]^d1, 45), rotl(a[22]^d2, 61))
	s.chi(10, rotl(a[1]^d1, 1), rotl(a[7]^d2, 6), rotl(a[13]^d3, 25), rotl(a[19]^d4, 8), rotl(a[20]^d0, 18))
	s.chi(15, rotl(a[4]^d4, 27), rotl(a[5]^d0, 36), rotl(a[11]^d1, 10), rotl(a[17]^d2, 15), rotl(a[23]^d3, 56))
	s.chi(20, rotl(a[2]^d2, 62), rotl(a[8]^d3, 55), rotl(a[14]^d4, 39), rotl(a[15]^d0, 41), rotl(a[21]^d1, 2))
	s[0] ^= constant
}

func (s *State) parity(x int) uint64 { return s[x] ^ s[x+5] ^ s[x+10] ^ s[x+15] ^ s[x+20] }

func (s *State) chi(row int, b0, b1, b2, b3, b4 uint64) {
	s[row] = b0 ^ b2&^b1
	s[row+1] = b1 ^ b3&^b2
	s[row+2] = b2 ^ b4&^b3
	s[row+3] = b3 ^ b0&^b4
	s[row+4] = b4 ^ b1&^b0
}

func rotl(x uint64, n int) uint64 { return bits.RotateLeft64(x, n) }
