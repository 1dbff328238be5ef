package devicetest

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"testing"

	"btxminer/device"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/powtest"
)

// M31 tests both digests and the gate.
func (s Suite) M31(t *testing.T) {
	engine := Open(t, s.Device)
	for _, v := range powtest.M31(t) {
		t.Run(v.Name, func(t *testing.T) {
			for _, rule := range []m31.DigestRule{m31.Transcript, m31.Product} {
				puzzle, want := v.Under(rule)
				bench{t, engine}.knownAnswer(puzzle, v.Nonce, want, puzzle.N() > cmp.Or(s.MaxN, m31.MaxN))
			}
		})
	}
	s.trials(t, engine, func(b bench, r *rand.Rand) {
		puzzle := m31.Puzzle{Candidate: randomCandidate(r), Rule: pick(r, m31.Transcript, m31.Product), B: pick(r, 1, 3, 4, 8, 16)}
		n := puzzle.B * (1 + r.IntN(3))
		puzzle.Header.Dim, puzzle.R, puzzle.GateBits = uint16(n), pick(r, 1, n, 1+r.IntN(n)), pick(r, 0, 5, 6, 7, 18)
		lane := b.load(puzzle, device.LoadOptions{}).(device.Multiplier)
		b.gate(lane, puzzle, randomSpan(r, 131))
		b.multiply(lane, puzzle, randomSpan(r, 3))
	})
}

func (b bench) gate(lane device.Multiplier, puzzle m31.Puzzle, span pow.Span) {
	const earlier = 7 // Gate appends
	want := []uint64{earlier}
	for i := range span.Count {
		if puzzle.Admits(span.First + i) {
			want = append(want, span.First+i)
		}
	}
	got, scanned, err := lane.Gate(b.Context(), span, []uint64{earlier})
	if err != nil || scanned != span.Count || !slices.Equal(got, want) {
		b.Fatalf("%+v, %+v: scanned %d, %v\n got %x\nwant %x", puzzle, span, scanned, err, got, want)
	}
	_, _, err = lane.Gate(b.cancelled(), span, nil)
	b.wantCancelled("Gate", err)
}

func (b bench) multiply(lane device.Multiplier, puzzle m31.Puzzle, span pow.Span) {
	got, err := device.Digests(b.Context(), lane, puzzle, span)
	if err != nil {
		b.Fatal(err)
	}
	for i, want := range b.reference(puzzle, span) {
		if got[i] != want.Digest {
			b.Errorf("%+v, nonce %x: got %s, want %s", puzzle, want.Nonce, got[i], want.Digest)
		}
	}
	_, err = device.Digests(b.cancelled(), lane, puzzle, span)
	b.wantCancelled("Multiply", err)
}

// Episode tests the episode. The mainnet-size vector is left to a test of its own.
func (s Suite) Episode(t *testing.T) {
	engine := Open(t, s.Device)
	for _, v := range powtest.Episodes(t) {
		if shape := v.Puzzle.Shape; shape != episode.Mainnet() {
			t.Run(v.Name, func(t *testing.T) {
				bench{t, engine}.knownAnswer(v.Puzzle, v.Nonce, v.Digest, shape.MultiplyAdds() > cmp.Or(s.MaxMultiplyAdds, 1<<35))
			})
		}
	}
	s.trials(t, engine, func(b bench, r *rand.Rand) {
		size := func() int { return 32 * pick(r, 1, 1, 2, 3, 5) }
		shape := episode.Shape{
			Rounds: 1 + r.IntN(2), Layers: 1 + r.IntN(2), Leaf: size(),
			DHead: size(), NQ: size(), NCtx: size(), DModel: size(), DFF: size(), BSeq: size(),
		}
		b.search(episode.Puzzle{Candidate: randomCandidate(r), Shape: shape}, randomSpan(r, 1), device.LoadOptions{})
	})
}

func randomCandidate(r *rand.Rand) btx.Candidate {
	c := btx.Candidate{
		Header:    btx.Header{Version: r.Int32(), Prev: randomBytes(r), Merkle: randomBytes(r), Time: r.Uint32(), Bits: 0x2000c0de, Dim: 4096},
		Seeds:     pick(r, btx.SeedsGiven, btx.SeedsV1, btx.SeedsV2, btx.SeedsV3),
		Height:    r.Uint32(),
		ParentMTP: r.Int64(),
	}
	if c.Seeds == btx.SeedsGiven {
		c.Header.SeedA, c.Header.SeedB = randomBytes(r), randomBytes(r)
	}
	return c
}
