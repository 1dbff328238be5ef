package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

// A Keccak state is 25 words, the one in column x and row y at x + 5y.
// A round is:
//
//	theta  a[x,y] ^= c[x-1] ^ rotl(c[x+1], 1), where c[x] is the parity of column x
//	rho    a[x,y] = rotl(a[x,y], turn(x,y))
//	pi     b[x,y] = a[x+3y, x]
//	chi    a[x,y] = b[x,y] ^ (~b[x+1,y] & b[x+2,y])
//	iota   a[0,0] ^= the round's constant
const (
	rounds    = 24
	nonceWord = 9
)

const spongeSignature = "func(start *State, h *hashes, first bool)"

func at(x, y int) int { return x%5 + 5*(y%5) }

// source is the word that pi moves to column x of row y.
func source(x, y int) int { return at(x+3*y, x) }

func turn(word int) int {
	return [25]int{0, 1, 62, 28, 27, 36, 44, 6, 55, 20, 3, 10, 43, 25, 39, 41, 45, 15, 21, 8, 18, 2, 61, 56, 14}[word]
}

func roundConstants() Mem { return NewDataAddr(Symbol{Name: "·roundConstants"}, 0) }

// absorb emits both ways in which a message enters the state: the first hash
// takes a nonce, and the second the four words of a hash.
func absorb(hashes Mem, xorInto func(word int, message Mem)) {
	first := Load(Param("first"), GP8())
	TESTB(first, first)
	JZ(LabelRef("second"))
	xorInto(nonceWord, hashes)
	JMP(LabelRef("absorbed"))
	Label("second")
	for w := range hashWords {
		xorInto(w, hashes.Offset(w*wordBytes))
	}
	Label("absorbed")
}
