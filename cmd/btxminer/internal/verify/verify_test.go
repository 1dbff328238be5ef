package verify

import (
	"context"
	"encoding/binary"
	"slices"
	"strings"
	"testing"

	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/testrig/nodetest"
	"btxminer/internal/testrig/powtest"
)

func reference(ctx context.Context, p pow.Puzzle, nonce uint64) (pow.Number, error) {
	return p.Digest(ctx, nonce)
}

// recordedRules are those of the chain on which the blocks were recorded.
func recordedRules() Rules {
	return Rules{Network: "regtest", ProductHeight: nodetest.RecordedProductHeight, SeedsV2Height: 5, SeedsV3Height: 7, GateBits: 18, EpisodeHeight: 130}
}

func recorded(t *testing.T, name string) Subject {
	t.Helper()
	r := nodetest.Recorded(t, name)
	s, err := Parse(r.Block)
	if err != nil {
		t.Fatal(err)
	}
	s.Height, s.ParentMTP = &r.Header.Height, &r.Header.ParentMTP
	return s
}

func newCase(t *testing.T, s Subject, rules Rules) Case {
	t.Helper()
	c, err := NewCase(s, rules)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func check(t *testing.T, s Subject, rules Rules, shareTarget *pow.Number) Report {
	t.Helper()
	report, err := newCase(t, s, rules).Check(t.Context(), shareTarget, reference)
	if err != nil || report.Valid != (report.Failed == "") {
		t.Fatalf("got %v, %v", report, err)
	}
	return report
}

// A change alters one field, and names the check that must fail.
type change struct {
	field, want string
	apply       func(*Subject)
}

func headerChanges(seeds btx.SeedRule) []change {
	bound, mtp := "digest", "" // v1 seeds cover only the parent and the height
	if seeds.PerNonce() {
		bound = "seeds"
	}
	if seeds == btx.SeedsV3 {
		mtp = "seeds"
	}
	return []change{
		{"version", bound, func(s *Subject) { s.Block.Header.Version++ }},
		{"prev", "seeds", func(s *Subject) { s.Block.Header.Prev[0]++ }},
		{"merkle", bound, func(s *Subject) { s.Block.Header.Merkle[0]++ }},
		{"time", bound, func(s *Subject) { s.Block.Header.Time++ }},
		{"bits", bound, func(s *Subject) { s.Block.Header.Bits-- }},
		{"sign of bits", "bits", func(s *Subject) { s.Block.Header.Bits |= 0x800000 }},
		{"nonce", bound, func(s *Subject) { s.Block.Header.Nonce++ }},
		{"digest", "digest", func(s *Subject) { s.Block.Header.Digest[31] ^= 0x80 }},
		{"dim", "dim", func(s *Subject) { s.Block.Header.Dim = 0xffff }},
		{"seed_a", "seeds", func(s *Subject) { s.Block.Header.SeedA[0]++ }},
		{"seed_b", "seeds", func(s *Subject) { s.Block.Header.SeedB[0]++ }},
		{"height", "seeds", func(s *Subject) { s.Height = new(*s.Height + 1) }},
		{"parent's time", mtp, func(s *Subject) { s.ParentMTP = new(*s.ParentMTP + 1) }},
	}
}

func TestRecordedBlocks(t *testing.T) {
	for name, passed := range map[string]string{
		"v1-transcript":  "dim bits seeds gate digest target merkle height",
		"v1-product":     "dim bits seeds gate digest target product merkle height",
		"v2-product":     "dim bits seeds gate digest target product merkle height",
		"v3-product-txs": "dim bits seeds gate digest target product merkle height",
		"rc-toy":         "dim bits seeds digest target merkle height",
	} {
		r := nodetest.Recorded(t, name)
		if got := check(t, recorded(t, name), recordedRules(), nil); !got.Valid || strings.Join(got.Passed, " ") != passed || got.Hash != r.BlockHash {
			t.Errorf("%s: got %v", name, got)
		}
		changes := append(headerChanges(r.Header.Seeds),
			change{"no height given", "", func(s *Subject) { s.Height = nil }},
			change{"header alone", "", func(s *Subject) { s.Block = btxblock.Block{Header: s.Block.Header} }},
			change{"transaction", "merkle", func(s *Subject) { s.Block.Transactions[0]++ }},
			change{"product's size", "product", func(s *Subject) { s.Block.Product = append(s.Block.Product, 1) }})
		if strings.Contains(name, "product") {
			changes = append(changes,
				change{"product", "product", func(s *Subject) { s.Block.Product[77] ^= 1 }},
				change{"product plus q", "product", func(s *Subject) { s.Block.Product[77] += m31.Q }},
				change{"no product", "product", func(s *Subject) { s.Block.Product = nil }})
		}
		for _, c := range changes {
			s := recorded(t, name)
			c.apply(&s)
			if got := check(t, s, recordedRules(), nil); got.Failed != c.want {
				t.Errorf("%s, %s: got %v, want %q", name, c.field, got, c.want)
			}
		}
	}
}

func TestMainnetGenesis(t *testing.T) {
	vectors := powtest.M31(t)
	v := vectors[slices.IndexFunc(vectors, func(v powtest.M31Vector) bool { return strings.HasPrefix(v.Name, "mainnet genesis") })]
	header := v.Puzzle.At(v.Nonce)
	header.Digest = btx.HashOf(v.Transcript)
	genesis, err := Parse(header.Append(nil))
	if got := check(t, genesis, RulesOf(""), nil); err != nil || !got.Valid || !strings.HasSuffix(v.Name, got.Hash.String()) {
		t.Fatalf("got %v, %v", got, err)
	}
	for _, c := range headerChanges(btx.SeedsV1) {
		if testing.Short() && (c.want == "digest" || c.want == "") {
			continue
		}
		s := Subject{genesis.Block, new(uint32(0)), new(int64(0))}
		c.apply(&s)
		if got := check(t, s, RulesOf(""), nil); got.Failed != c.want {
			t.Errorf("%s: got %v, want %q", c.field, got, c.want)
		}
	}
}

// reworked returns a header with other bits and the honest digest of a nonce
// that does or does not pass the gate.
func reworked(t *testing.T, bits uint32, admitted bool) Subject {
	s := recorded(t, "v3-product-txs")
	s.Block = btxblock.Block{Header: s.Block.Header}
	s.Block.Header.Bits = bits
	puzzle, nonce := newCase(t, s, recordedRules()).puzzle.(m31.Puzzle), uint64(0)
	for puzzle.Admits(nonce) != admitted {
		nonce++
	}
	digest, _ := puzzle.Digest(t.Context(), nonce)
	s.Block.Header = puzzle.At(nonce)
	s.Block.Header.Digest = btx.HashOf(digest)
	return s
}

func TestAShareTargetReplacesTheTargetButNotTheGate(t *testing.T) {
	const hard = 0x1e010000
	share := reworked(t, hard, true)
	exact := share.Block.Header.Digest.Number()
	for _, c := range []struct {
		subject Subject
		target  *pow.Number
		want    string
	}{
		{share, nil, "target"},
		{share, &exact, ""},
		{share, new(pow.TargetFor(2 * exact.Tries())), "target"},
		{reworked(t, hard, false), new(pow.Max()), "gate"},
	} {
		if got := check(t, c.subject, recordedRules(), c.target); got.Failed != c.want || got.MeetsBlockTarget {
			t.Errorf("got %v, want %q", got, c.want)
		}
	}
}

func TestACoinbaseOfAnotherHeightFails(t *testing.T) {
	s := recorded(t, "v1-transcript")
	s.Block.Transactions, s.Block.Header.Merkle = btxblock.Coinbase{Height: *s.Height + 1}.Build()
	digest, _ := reference(t.Context(), newCase(t, s, recordedRules()).puzzle, s.Block.Header.Nonce)
	s.Block.Header.Digest = btx.HashOf(digest)
	if got := check(t, s, recordedRules(), new(pow.Max())); got.Failed != "height" {
		t.Errorf("got %v", got)
	}
}

func TestAMainnetEpisodeIsNotReplayedForADigestAboveTheTarget(t *testing.T) {
	header := btx.Candidate{Header: btx.Header{Dim: 4096, Bits: 0x1d00ffff}, Seeds: btx.SeedsV3, Height: 185_000}.At(1)
	header.Digest = btx.HashOf(pow.Max())
	c := newCase(t, Subject{btxblock.Block{Header: header}, new(uint32(185_000)), new(int64(0))}, RulesOf("main"))
	if got, err := c.Check(t.Context(), nil, nil); err != nil || got.Failed != "target" {
		t.Errorf("got %v, %v", got, err)
	}
}

func TestCleanProduct(t *testing.T) {
	for _, name := range []string{"v1-transcript", "v3-product-txs"} {
		c := newCase(t, recorded(t, name), recordedRules())
		h := c.block.Header
		want, _ := binary.Append(nil, binary.LittleEndian, m31.Draw(h.SeedA.Reversed(), 64, 64).Times(m31.Draw(h.SeedB.Reversed(), 64, 64)).Cells)
		if !slices.Equal(c.CleanProduct(), want) {
			t.Errorf("%s: the product is not A·B", name)
		}
	}
}
