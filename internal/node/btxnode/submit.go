package btxnode

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/pow"
	"btxminer/internal/pow/btx"
	"btxminer/internal/text"
	"btxminer/internal/work"
)

func (c *Client) newJob(live context.Context, id string, d draft, siblings *node.Siblings) *work.Job {
	target, _ := pow.FromCompact(d.block.Header.Bits) // checked with the template
	return &work.Job{
		ID: id, Puzzle: d.rule.Puzzle(d.block.Header), Target: target, BlockTarget: target,
		Height: uint64(d.rule.Height), Solo: true, Nonces: work.AllNonces(0), Live: live,
		Submit: func(ctx context.Context, hit pow.Hit) work.Verdict {
			return siblings.Submit(ctx, func() work.Verdict { return c.deliver(ctx, d, hit) })
		},
	}
}

// deliver depends on no session, so it outlives a lost connection.
func (c *Client) deliver(ctx context.Context, d draft, hit pow.Hit) work.Verdict {
	defer c.rpc.CloseIdle()
	block := d.rule.Seal(d.block, hit)
	hash, parent, digits := block.Header.BlockHash(), block.Header.Prev, hex.EncodeToString(block.Append(nil))
	return c.courier.Deliver(ctx, node.Parcel{
		Send: func(ctx context.Context) (work.Verdict, error) { return c.send(ctx, digits, hash, parent) },
		MovedOn: func() bool {
			tip := c.tip.Load()
			return tip != nil && *tip != parent && *tip != hash
		},
		File:    fmt.Sprintf("btx-block-%d-%.16s.hex", d.rule.Height, hash),
		Content: []byte(digits + "\n"),
		Command: "btx-cli -stdin submitblock <",
	})
}

func (c *Client) send(ctx context.Context, digits string, hash, parent btx.Hash) (work.Verdict, error) {
	var reason string // null leaves it empty
	switch err := c.rpc.Call(ctx, "submitblock", &reason, digits); {
	case btxrpc.Code(err) == btxrpc.CodeUndecodable, btxrpc.Code(err) == btxrpc.CodeInvalidParameter:
		return work.Verdict{Outcome: work.Refused, Reason: err.Error()}, nil
	case err != nil:
		return work.Verdict{}, err
	}
	switch reason {
	case "", "duplicate", "inconclusive", "duplicate-inconclusive":
	default:
		return refusal(reason), nil
	}
	verdict, err := c.locate(ctx, hash, parent)
	if err != nil && reason == "" && !errors.Is(err, errUndecided) {
		return work.Verdict{Outcome: work.Accepted, Reason: fmt.Sprintf("block %s; its place in the chain is unchecked", hash)}, nil
	}
	return verdict, err
}

var errUndecided = errors.New("the node holds the block but has not yet added it to its chain")

// locate finds out whether a block that the node holds is on its chain, which
// submitblock does not tell. The tip is read first: a block that is off the
// chain after the tip has left its parent has lost.
func (c *Client) locate(ctx context.Context, hash, parent btx.Hash) (work.Verdict, error) {
	var best btx.Hash
	if err := c.rpc.Call(ctx, "getbestblockhash", &best); err != nil {
		return work.Verdict{}, err
	}
	var header btxrpc.HeaderInfo
	if best != hash {
		if err := c.rpc.Call(ctx, "getblockheader", &header, hash); err != nil && btxrpc.Code(err) != btxrpc.CodeNotFound {
			return work.Verdict{}, err
		}
	}
	switch {
	case best == hash || header.Confirmations > 0:
		return work.Verdict{Outcome: work.Accepted, Reason: fmt.Sprintf("block %s", hash)}, nil
	case best == parent:
		return work.Verdict{}, errUndecided
	}
	return work.Verdict{Outcome: work.Stale, Reason: "another block reached this height first"}, nil
}

// refusal sorts the reasons of BIP 22 by what they say about the miner.
func refusal(reason string) work.Verdict {
	verdict := work.Verdict{Outcome: work.Refused, Reason: text.Printable(reason)}
	switch {
	case strings.Contains(reason, "prevblk"), strings.Contains(reason, "prev-blk"), strings.Contains(reason, "stale"):
		verdict.Outcome = work.Stale
	case reason == "high-hash", reason == "duplicate-invalid", strings.Contains(reason, "matmul"), strings.Contains(reason, "product-payload"):
		verdict.Outcome = work.Invalid
	}
	return verdict
}
