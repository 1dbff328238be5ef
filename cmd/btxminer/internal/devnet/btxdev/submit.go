package btxdev

import (
	"context"
	"errors"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const maxTimeAhead = 2 * time.Hour

// submit answers null or a reason of BIP 22.
func (n *Node) submit(ctx context.Context, raw btxrpc.Bytes) (*string, *btxrpc.Error) {
	block, err := btxblock.Parse(raw)
	if err != nil {
		n.chain.Count(work.Invalid)
		return nil, &btxrpc.Error{Code: btxrpc.CodeUndecodable, Message: "Block decode failed: " + err.Error()}
	}
	// A block that has arrived counts, whether or not its sender waits.
	outcome, reason := n.judge(context.WithoutCancel(ctx), block)
	if n.chain.Count(outcome); outcome == work.Accepted {
		return nil, nil
	}
	return &reason, nil
}

func (n *Node) judge(ctx context.Context, block btxblock.Block) (outcome work.Outcome, reason string) {
	hash, parent := pow.Bytes32(block.Header.BlockHash()), pow.Bytes32(block.Header.Prev)
	if len(n.chain.Through(hash)) > 0 {
		return work.Duplicate, "duplicate"
	}
	ancestors := n.chain.Through(parent)
	if len(ancestors) == 0 {
		return work.Stale, "prev-blk-not-found"
	}
	if reason := n.fault(ctx, block, ancestors); reason != "" {
		return work.Invalid, reason
	}
	switch {
	case n.chain.Extend(parent, hash, int64(block.Header.Time)):
		return work.Accepted, ""
	case len(n.chain.Through(hash)) > 0: // it came twice during one check
		return work.Duplicate, "duplicate"
	}
	return work.Stale, "inconclusive"
}

// fault names the first check that a block fails, if any.
func (n *Node) fault(ctx context.Context, block btxblock.Block, ancestors []pace.Link) string {
	rule, dim := n.ruleAfter(ancestors)
	h := block.Header
	switch target, err := pow.FromCompact(h.Bits); {
	case err != nil || !target.Meets(ancestors[len(ancestors)-1].Target):
		return "bad-diffbits"
	case h.Dim != dim:
		return "bad-matmul-dim"
	case int64(h.Time) <= rule.ParentMTP:
		return "time-too-old"
	case int64(h.Time) > max(time.Now().Add(maxTimeAhead).Unix(), rule.ParentMTP+1):
		return "time-too-new"
	}
	if reason := bodyFault(block, rule.Height); reason != "" {
		return reason
	}
	err := rule.CheckWith(ctx, block, n.Digest)
	if fault, ok := errors.AsType[btxblock.Fault](err); ok {
		return fault.Reason
	} else if err != nil {
		return "rejected"
	}
	return ""
}

func bodyFault(block btxblock.Block, height uint32) string {
	if root, err := block.MerkleRoot(); err != nil || root != block.Header.Merkle {
		return "bad-txnmrklroot"
	}
	if block.Count > 1 {
		return "bad-txns-inputs-missingorspent" // this chain keeps no coins
	}
	coinbase, _ := block.Coinbase() // read for the root already
	if claimed, ok := coinbase.Height(); !ok || claimed != height {
		return "bad-cb-height"
	}
	left := uint64(reward)
	for _, output := range coinbase.Outputs {
		if output.Value > left {
			return "bad-cb-amount"
		}
		left -= output.Value
	}
	return ""
}
