// Package verify checks the proof of work of a BTX header, share or block under
// any rule, and names the first check that fails. It takes the header's bits as
// they are: whether they suit the chain is for a node to say.
package verify

import (
	"cmp"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"strings"
	"time"

	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
)

// costly is the reference cost from which a digest is not recomputed for a
// header that, by its own word, misses the target.
const costly = time.Minute

// A Case is a subject with the rule that it must follow.
type Case struct {
	block   btxblock.Block
	network string
	rule    btxblock.Rule
	dim     int
	puzzle  pow.Puzzle
}

// NewCase finds a subject's rule, or says what is missing for that.
func NewCase(s Subject, rules Rules) (Case, error) {
	height, known := s.height()
	if !known {
		return Case{}, errors.New("the height is needed: give --height")
	}
	network, err := rules.network()
	if err != nil {
		return Case{}, err
	}
	rule, dim, err := network.RuleAt(height)
	if err != nil {
		return Case{}, err
	}
	if s.ParentMTP != nil {
		rule.ParentMTP = *s.ParentMTP
	} else if rule.Seeds == btx.SeedsV3 {
		return Case{}, fmt.Errorf("the seeds at height %d need the parent's median time: give --parent-mtp", height)
	}
	sound := btx.Header{Dim: uint16(dim), Bits: pow.Max().Compact()} // so that only the rule can be at fault
	return Case{s.Block, network.Name, rule, dim, rule.Puzzle(s.Block.Header)}, rule.Puzzle(sound).Validate()
}

// A Report says what was checked, and what failed.
type Report struct {
	Hash    btx.Hash   `json:"block_hash"`
	Network string     `json:"network"`
	Height  uint32     `json:"height"`
	Rule    string     `json:"rule"`
	Digest  pow.Number `json:"digest"` // as the header has it
	Valid   bool       `json:"valid"`
	Passed  []string   `json:"passed"`
	Failed  string     `json:"failed,omitempty"`
	Detail  string     `json:"detail,omitempty"`
	// MeetsBlockTarget tells a valid share that is also a block's proof.
	MeetsBlockTarget bool `json:"meets_block_target"`
}

func (r Report) String() string {
	verdict := "valid"
	if !r.Valid {
		verdict = fmt.Sprintf("FAILED %s: %s", r.Failed, r.Detail)
	} else if !r.MeetsBlockTarget {
		verdict = "valid as a share, and not as a block"
	}
	return fmt.Sprintf("block   %s\nrule    %s, at height %d of %s\npassed  %s\n%s",
		r.Hash, r.Rule, r.Height, r.Network, cmp.Or(strings.Join(r.Passed, ", "), "nothing"), verdict)
}

// A fault is a failed check, as against a failure to make it.
type fault string

func (f fault) Error() string { return string(f) }

func faultf(format string, args ...any) error { return fault(fmt.Sprintf(format, args...)) }

var errNotApplicable = errors.New("the check does not apply")

// A Digester computes a digest, on a device or by the reference.
type Digester func(ctx context.Context, puzzle pow.Puzzle, nonce uint64) (pow.Number, error)

// Check makes the checks in order, up to the first that fails. A share target,
// if not nil, takes the place of the header's own in all but the gate.
func (c Case) Check(ctx context.Context, shareTarget *pow.Number, digest Digester) (Report, error) {
	h := c.block.Header
	blockTarget, bitsErr := pow.FromCompact(h.Bits)
	type check struct {
		name string
		run  func() error
	}
	work := check{"digest", func() error { return c.checkDigest(ctx, digest) }}
	target := check{"target", func() error { return c.checkTarget(*cmp.Or(shareTarget, &blockTarget)) }}
	if !c.IsM31() && c.puzzle.ReferenceCost() > costly {
		work, target = target, work
	}
	report := Report{Hash: h.BlockHash(), Network: c.network, Height: c.rule.Height, Rule: c.puzzle.String(), Digest: h.Digest.Number(), Passed: []string{}}
	for _, check := range []check{
		{"dim", c.checkDim}, {"bits", func() error { return asFault(bitsErr) }}, {"seeds", c.checkSeeds}, {"gate", c.checkGate},
		work, target, {"product", c.checkProduct}, {"merkle", c.checkMerkle}, {"height", c.checkHeight},
	} {
		switch err := check.run(); {
		case err == nil:
			report.Passed = append(report.Passed, check.name)
		case errors.As(err, new(fault)):
			report.Failed, report.Detail = check.name, err.Error()
			return report, nil
		case !errors.Is(err, errNotApplicable):
			return Report{}, err
		}
	}
	report.Valid, report.MeetsBlockTarget = true, report.Digest.Meets(blockTarget)
	return report, nil
}

func asFault(err error) error {
	if err != nil {
		return fault(err.Error())
	}
	return nil
}

// IsM31 reports whether the rule has a matrix product, as an episode has not.
func (c Case) IsM31() bool { return c.rule.Digest != "" }

// CleanProduct returns A·B as row-major little-endian 4-byte words: by denoising
// the product that the block carries, or else by multiplying. The case must be
// of M31, and have passed Check.
func (c Case) CleanProduct() (words []byte) {
	puzzle := c.puzzle.(m31.Puzzle)
	attempt := puzzle.Attempt(c.block.Header.Nonce)
	var clean m31.Matrix
	if carried, err := puzzle.Carried(c.block.Product); err == nil {
		clean = attempt.Denoise(carried)
	} else {
		clean = attempt.A.Times(attempt.B)
	}
	for _, cell := range clean.Cells {
		words = binary.LittleEndian.AppendUint32(words, cell)
	}
	return words
}
