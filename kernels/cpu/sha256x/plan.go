package sha256x

import "encoding/binary"

// A Plan is the work that the messages of one compression share, done once.
// Kernels that are generated for the same varying words read it by offset.
type Plan struct {
	State State // before the block
	Start State // after the rounds that come before the first varying word
	// Words holds, for a word of the schedule that all messages share, that word
	// plus its round constant, and for any other the sum of its shared terms.
	Words [64]uint32
}

// NewPlan plans a block of which word i differs between messages if bit i of
// varying is set. Such a word's shared term is what the block holds there.
func NewPlan(state State, block []byte, varying uint16) Plan {
	p := Plan{State: state, Start: state}
	var w [64]uint32 // zero where a word varies, which drops its terms from the sums
	varies := uint64(varying)
	for i := range w {
		if i < 16 {
			p.Words[i] = binary.BigEndian.Uint32(block[4*i:])
		} else {
			p.Words[i] = w[i-16] + sigma0(w[i-15]) + w[i-7] + sigma1(w[i-2])
			varies |= (varies>>(i-16) | varies>>(i-15) | varies>>(i-7) | varies>>(i-2)) & 1 << i
		}
		if varies>>i&1 == 0 {
			w[i] = p.Words[i]
			p.Words[i] += roundConstants[i]
		}
	}
	for i := 0; i < 16 && varying>>i&1 == 0; i++ {
		s := p.Start
		e, a := mixA(s[0], s[1], s[2], s[3], mixE(s[4], s[5], s[6], s[7]+p.Words[i]))
		p.Start = State{a, s[0], s[1], s[2], e, s[4], s[5], s[6]}
	}
	return p
}
