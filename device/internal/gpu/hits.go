package gpu

import (
	"slices"

	"btxminer/internal/rules/pow"
)

// DigestWords is the payload of a kernel that finishes digests.
const DigestWords = 8

// ReportHits takes a sweep's little-endian digests, which the kernel has judged
// by their top 64 bits alone, and passes on those that meet the target.
func ReportHits(target pow.Number, found func(pow.Hit)) func(uint64, []byte) {
	return func(nonce uint64, payload []byte) {
		digest := pow.Number(payload)
		if slices.Reverse(digest[:]); digest.Meets(target) {
			found(pow.Hit{Nonce: nonce, Digest: digest})
		}
	}
}

// Halves spells 64-bit words as a kernel's scalars, low half first.
func Halves(words ...uint64) []uint32 {
	scalars := make([]uint32, 0, 2*len(words))
	for _, word := range words {
		scalars = append(scalars, uint32(word), uint32(word>>32))
	}
	return scalars
}
