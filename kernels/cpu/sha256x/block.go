package sha256x

import (
	"encoding/binary"
	"math/bits"
)

// Sizes in bytes.
const (
	BlockSize = 64
	Size      = 32
)

// A State is the chaining value between two blocks.
type State [8]uint32

// Initial returns the state before the first block.
func Initial() State {
	return State{0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}
}

// roundConstants is never written. The arm64 kernels read it too.
var roundConstants = [64]uint32{
	0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
	0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
	0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
	0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
	0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
	0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
	0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
	0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
}

// RoundConstants returns the constant of each round.
func RoundConstants() [64]uint32 { return roundConstants }

// Pad appends SHA-256's padding to a whole message.
func Pad(message []byte) []byte {
	length := len(message)
	message = append(message, 0x80)
	for len(message)%BlockSize != BlockSize-8 {
		message = append(message, 0)
	}
	return binary.BigEndian.AppendUint64(message, 8*uint64(length))
}

// After returns the state that follows whole blocks: a midstate.
func (s State) After(blocks []byte) State {
	var w [64]uint32
	for ; len(blocks) > 0; blocks = blocks[BlockSize:] {
		block := (*[BlockSize]byte)(blocks)
		for i := range 16 {
			w[i] = binary.BigEndian.Uint32(block[4*i : 4*i+4])
		}
		for i := 16; i < 64; i++ {
			w[i] = w[i-16] + sigma0(w[i-15]) + w[i-7] + sigma1(w[i-2])
		}
		a, b, c, d, e, f, g, h := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
		for i := 0; i < 64; i += 4 { // unrolled, so that the words need not move every round
			d, h = mixA(a, b, c, d, mixE(e, f, g, h+roundConstants[i]+w[i]))
			c, g = mixA(h, a, b, c, mixE(d, e, f, g+roundConstants[i+1]+w[i+1]))
			b, f = mixA(g, h, a, b, mixE(c, d, e, f+roundConstants[i+2]+w[i+2]))
			a, e = mixA(f, g, h, a, mixE(b, c, d, e+roundConstants[i+3]+w[i+3]))
			a, b, c, d, e, f, g, h = e, f, g, h, a, b, c, d
		}
		s = State{s[0] + a, s[1] + b, s[2] + c, s[3] + d, s[4] + e, s[5] + f, s[6] + g, s[7] + h}
	}
	return s
}

// mixE is the first half of a round, and returns the standard's T1.
func mixE(e, f, g, sum uint32) uint32 {
	return sum + (g ^ e&(f^g)) + (bits.RotateLeft32(e, -6) ^ bits.RotateLeft32(e, -11) ^ bits.RotateLeft32(e, -25))
}

// mixA is the second half, and returns the new e and the new a.
func mixA(a, b, c, d, t1 uint32) (uint32, uint32) {
	return d + t1, t1 + (b ^ (a^b)&(b^c)) + (bits.RotateLeft32(a, -2) ^ bits.RotateLeft32(a, -13) ^ bits.RotateLeft32(a, -22))
}

func sigma0(x uint32) uint32 { return bits.RotateLeft32(x, -7) ^ bits.RotateLeft32(x, -18) ^ x>>3 }

func sigma1(x uint32) uint32 { return bits.RotateLeft32(x, -17) ^ bits.RotateLeft32(x, -19) ^ x>>10 }

func sumGeneric(dst []byte, dstStride int, state *State, src []byte, srcStride, blocks, messages int) {
	for m := range messages {
		for i, word := range state.After(src[m*srcStride:][:blocks*BlockSize]) {
			binary.BigEndian.PutUint32(dst[m*dstStride+4*i:], word)
		}
	}
}
