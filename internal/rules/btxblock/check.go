package btxblock

import (
	"context"
	"fmt"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/m31"
)

// A Fault is a check that a block fails.
type Fault struct {
	Reason string // as a node's submitblock gives it
	Detail string
}

func (f Fault) Error() string { return f.Reason + ": " + f.Detail }

// Check verifies a block's proof of work by the plain reference, the cheap
// checks first. A failed check is a Fault. Any other error means that the rule
// is undefined or that ctx has ended.
func (r Rule) Check(ctx context.Context, b Block) error { return r.CheckWith(ctx, b, pow.Reference) }

// CheckWith is Check for a caller that has a faster way to a digest.
func (r Rule) CheckWith(ctx context.Context, b Block, compute pow.DigestFunc) error {
	h := b.Header
	target, err := pow.FromCompact(h.Bits)
	if err != nil {
		return Fault{"bad-diffbits", err.Error()}
	}
	puzzle := r.Puzzle(h)
	if err := puzzle.Validate(); err != nil {
		return err
	}
	if want := r.candidate(h).At(h.Nonce); h.SeedA != want.SeedA || h.SeedB != want.SeedB {
		return Fault{"bad-matmul-seeds", fmt.Sprintf("the seeds are not those of rule %s at height %d", r.Seeds, r.Height)}
	}
	if gated, ok := puzzle.(pow.TwoStage); ok && !gated.Admits(h.Nonce) {
		return Fault{"high-hash", fmt.Sprintf("sigma %s does not pass the gate of %d bits", h.Sigma(), r.GateBits)}
	}
	if !h.Digest.Number().Meets(target) {
		return Fault{"high-hash", fmt.Sprintf("digest %s is above the target %s", h.Digest, target)}
	}
	digest, err := digestOf(ctx, puzzle, b, compute)
	if err == nil && digest != h.Digest.Number() {
		return Fault{"high-hash", fmt.Sprintf("the header claims digest %s, but the work gives %s", h.Digest, digest)}
	}
	return err
}

// digestOf takes the digest from the block's product where the rule allows,
// which spares the multiplication.
func digestOf(ctx context.Context, puzzle pow.Puzzle, b Block, compute pow.DigestFunc) (pow.Number, error) {
	p, isM31 := puzzle.(m31.Puzzle)
	switch carries := len(b.Product) > 0; {
	case !carries && p.Rule == m31.Product:
		return pow.Number{}, Fault{"missing-product-payload", "the block does not carry its product"}
	case carries && !isM31:
		return pow.Number{}, Fault{"invalid-product-payload", "the block carries a product, and an episode has none"}
	case carries:
		product, err := p.Carried(b.Product)
		if err == nil {
			err = p.Attempt(b.Header.Nonce).Check(product)
		}
		if err != nil {
			return pow.Number{}, Fault{"invalid-product-payload", err.Error()}
		}
		if p.Rule == m31.Product {
			return p.ProductDigest(b.Header.Nonce, product), nil
		}
	}
	return compute(ctx, puzzle, b.Header.Nonce)
}
