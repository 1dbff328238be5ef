package btxnode

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/work"
)

func (c *Client) newJob(live context.Context, id string, d draft, siblings *node.Siblings) *work.Job {
	target, _ := pow.FromCompact(d.block.Header.Bits) // checked with the template
	return &work.Job{
		ID: id, Puzzle: d.rule.Puzzle(d.block.Header), Target: target, BlockTarget: target,
		Height: uint64(d.rule.Height), Solo: true, Nonces: work.AllNonces(0), Live: live,
		Submit: func(ctx context.Context, hit pow.Hit) work.Verdict {
			verdict := siblings.Submit(ctx, func() work.Verdict { return c.deliver(ctx, d, hit) })
			if verdict.Block == nil { // it was never sent
				verdict.Block = &work.Block{Hash: d.rule.SealHeader(d.block.Header, hit).BlockHash().String()}
			}
			return verdict
		},
	}
}

// deliver depends on no Run, so it outlives a lost connection.
func (c *Client) deliver(ctx context.Context, d draft, hit pow.Hit) work.Verdict {
	defer c.rpc.CloseIdle()
	block := d.rule.Seal(d.block, hit)
	verdict := c.submitter.Deliver(ctx, c.newSubmission(block.Header, d.rule.Height, block.Append(nil)).foundBlock())
	if d.digestInDoubt && (verdict.Reason == "high-hash" || strings.HasSuffix(verdict.Reason, "product-payload")) {
		verdict.Reason += fmt.Sprintf(": the node may not want the %s digest here; --product-height must be its -regtestmatmulproductdigestheight", d.rule.Digest)
	}
	return verdict
}

// A submission is one block on its way to the node.
type submission struct {
	*Client
	hash, parent btx.Hash
	height       uint32
	digits       string
	held         bool // the node has it, and sending it again could restart its verification
}

func (c *Client) newSubmission(header btx.Header, height uint32, raw []byte) *submission {
	return &submission{Client: c, hash: header.BlockHash(), parent: header.Prev, height: height, digits: hex.EncodeToString(raw)}
}

func (s *submission) foundBlock() node.FoundBlock {
	return node.FoundBlock{
		Send: s.send, MovedOn: s.movedOn,
		Height: uint64(s.height), Hash: s.hash.String(), Follow: node.Follower(s.hash.String(), s.pace.follow, s.look),
		File:    fmt.Sprintf("%s%d-%.16s%s", filePrefix, s.height, s.hash, fileSuffix),
		Content: []byte(s.digits + "\n"),
		Command: "btx-cli -stdin submitblock <",
	}
}

var errUndecided = errors.New("the node has not yet added the block to its chain")

func (s *submission) movedOn() bool {
	tip := s.tip.Load()
	return tip != nil && *tip != s.parent && *tip != s.hash
}

func (s *submission) send(ctx context.Context) (work.Verdict, error) {
	if s.held {
		return s.locate(ctx)
	}
	var reason string // null leaves it empty
	switch err := s.rpc.Call(ctx, "submitblock", &reason, s.digits); {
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
	select {
	case s.submitted <- struct{}{}:
	default:
	}
	verdict, err := s.locate(ctx)
	switch {
	case err == nil, errors.Is(err, errUndecided):
	case reason == "":
		return s.accepted("; its place in the chain is unchecked"), nil
	case btxrpc.Forbidden(err):
		return overtaken, nil
	}
	return verdict, err
}

var overtaken = work.Verdict{Outcome: work.Stale, Reason: "another block reached this height first"}

func (s *submission) accepted(remark string) work.Verdict {
	return work.Verdict{Outcome: work.Accepted, Reason: fmt.Sprintf("block %s%s", s.hash, remark)}
}

// locate finds out whether the block is on the node's chain, which submitblock
// does not tell. The tip is read first: a block that is off the chain after the
// tip has left its parent has lost, at least for now.
func (s *submission) locate(ctx context.Context) (work.Verdict, error) {
	s.held = false
	best, err := s.bestBlock(ctx)
	if err != nil {
		return work.Verdict{}, err
	} else if best == s.hash {
		return s.accepted(""), nil
	}
	confirmations, err := s.confirmations(ctx, s.hash)
	switch s.held = confirmations < 0; {
	case confirmations > 0:
		return s.accepted(""), nil
	case best == s.parent && (err == nil || btxrpc.Forbidden(err)):
		return work.Verdict{}, errUndecided
	case err != nil:
		return work.Verdict{}, err
	}
	verdict := overtaken
	if s.held {
		verdict.Block = &work.Block{Hash: s.hash.String(), Settle: s.settle}
	}
	return verdict, nil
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
