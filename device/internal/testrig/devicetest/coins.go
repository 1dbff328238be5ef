package devicetest

import (
	"cmp"
	"math/rand/v2"
	"testing"

	"btxminer/device"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/testrig/powtest"
)

// KHeavyHash tests Kaspa's hash.
func (s Suite) KHeavyHash(t *testing.T) {
	engine := Open(t, s.Device)
	for i, v := range powtest.KHeavyHash(t) {
		t.Run(v.Name, func(t *testing.T) { bench{t, engine}.knownAnswer(v.Puzzle, v.Nonce, v.Digest, s.surplus(i)) })
	}
	s.trials(t, engine, func(b bench, r *rand.Rand) {
		puzzle := kheavyhash.Puzzle{PrePowHash: randomBytes(r), Timestamp: r.Uint64()}
		b.search(puzzle, randomSpan(r, cmp.Or(s.Nonces, 67)), device.LoadOptions{})
	})
}

// Autolykos tests Ergo's hash: the vectors without a table, and small random
// puzzles with and without one.
func (s Suite) Autolykos(t *testing.T) {
	engine := Open(t, s.Device)
	for i, v := range powtest.Autolykos(t) {
		t.Run(v.Name, func(t *testing.T) { bench{t, engine}.knownAnswer(v.Puzzle, v.Nonce, v.Digest, s.surplus(i)) })
	}
	s.trials(t, engine, func(b bench, r *rand.Rand) {
		puzzle := autolykos.Puzzle{Msg: randomBytes(r), Height: r.Uint32N(autolykos.MaxHeight), N: 1 + r.Uint32N(300)}
		b.search(puzzle, randomSpan(r, cmp.Or(s.Nonces, 67)), device.LoadOptions{Brief: r.IntN(3) == 0})
	})
}

func (s Suite) surplus(vector int) bool { return s.MaxVectors > 0 && vector >= s.MaxVectors }
