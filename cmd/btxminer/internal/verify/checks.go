package verify

import (
	"context"
	"errors"

	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
)

func (c Case) checkDim() error {
	if dim := int(c.block.Header.Dim); dim != c.dim {
		return faultf("the header has dim %d, where %s has %d", dim, c.network, c.dim)
	}
	return nil
}

func (c Case) seedsFollow(rule btx.SeedRule) bool {
	h := c.block.Header
	return btx.Candidate{Header: h, Seeds: rule, Height: c.rule.Height, ParentMTP: c.rule.ParentMTP}.At(h.Nonce) == h
}

// checkSeeds also names the likely cause, as a wrong setting shows here first.
func (c Case) checkSeeds() error {
	if c.seedsFollow(c.rule.Seeds) {
		return nil
	}
	for _, other := range []btx.SeedRule{btx.SeedsV1, btx.SeedsV2, btx.SeedsV3} {
		if c.seedsFollow(other) {
			return faultf("the seeds follow rule %s, where height %d of %s has %s", other, c.rule.Height, c.network, c.rule.Seeds)
		}
	}
	if c.rule.Seeds == btx.SeedsV3 {
		return faultf("the seeds are not those of rule v3 at height %d with the parent's median time %d", c.rule.Height, c.rule.ParentMTP)
	}
	return faultf("the seeds are not those of rule %s at height %d", c.rule.Seeds, c.rule.Height)
}

func (c Case) checkGate() error {
	switch puzzle, _ := c.puzzle.(m31.Puzzle); {
	case puzzle.GateBits == 0:
		return errNotApplicable
	case !puzzle.Admits(c.block.Header.Nonce):
		return faultf("sigma %s is above %s, the limit of a gate of %d bits", c.block.Header.Sigma(), puzzle.GateLimit(), puzzle.GateBits)
	}
	return nil
}

// checkDigest ignores a carried product, so that a wrong digest and a wrong
// product are told apart.
func (c Case) checkDigest(ctx context.Context, digest Digester) error {
	computed, err := digest(ctx, c.puzzle, c.block.Header.Nonce)
	if claimed := c.block.Header.Digest.Number(); err == nil && computed != claimed {
		return faultf("the header has %s, but the work gives %s", claimed, computed)
	}
	return err
}

func (c Case) checkTarget(target pow.Number) error {
	if digest := c.block.Header.Digest.Number(); !digest.Meets(target) {
		return faultf("digest %s is above the target %s", digest, target)
	}
	return nil
}

func (c Case) isWholeBlock() bool { return c.block.Count > 0 }

func (c Case) checkProduct() error {
	puzzle, isM31 := c.puzzle.(m31.Puzzle)
	switch carries := len(c.block.Product) > 0; {
	case carries && isM31:
		return asFault(puzzle.Attempt(c.block.Header.Nonce).Check(m31.Matrix{Cells: c.block.Product}))
	case carries:
		return fault("the block carries a product, and an episode has none")
	case puzzle.Rule == m31.Product && c.isWholeBlock() && c.rule.Height > 0:
		return fault("the block does not carry its product")
	}
	return errNotApplicable
}

func (c Case) checkMerkle() error {
	root, err := c.block.MerkleRoot()
	switch {
	case !c.isWholeBlock(), errors.Is(err, btxblock.ErrShielded):
		return errNotApplicable
	case err == nil && root != c.block.Header.Merkle:
		return faultf("the header has the root %s, but the transactions give %s", c.block.Header.Merkle, root)
	}
	return asFault(err)
}

func (c Case) checkHeight() error {
	if !c.isWholeBlock() || c.rule.Height == 0 {
		return errNotApplicable
	}
	if height, known := (Subject{Block: c.block}).coinbaseHeight(); !known || height != c.rule.Height {
		return faultf("the coinbase does not start with height %d", c.rule.Height)
	}
	return nil
}
