package btxnode

import (
	"context"
	"encoding/hex"
	"errors"
	"strings"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const filePrefix, fileSuffix = "btx-block-", ".hex"

// SendSaved sends the blocks of an earlier run that can still count.
func (c *Client) SendSaved(ctx context.Context) {
	defer c.rpc.CloseIdle()
	c.submitter.SendSaved(ctx, node.Format{Prefix: filePrefix, Suffix: fileSuffix, Open: c.openSaved})
}

func (c *Client) openSaved(_ string, content []byte) (node.FoundBlock, error) {
	raw, err := hex.DecodeString(pow.TrimHex(strings.Join(strings.Fields(string(content)), "")))
	if err != nil {
		return node.FoundBlock{}, err
	}
	block, err := btxblock.Parse(raw)
	if err != nil {
		return node.FoundBlock{}, err
	}
	coinbase, err := block.Coinbase()
	height, known := coinbase.Height()
	if err != nil || !known {
		return node.FoundBlock{}, errors.New("its coinbase names no height")
	}
	s := c.newSubmission(block.Header, height, raw)
	p := s.foundBlock()
	p.Send = s.sendIfInTime
	return p, nil
}

// sendIfInTime sends a block that would lead the chain or tie with its tip.
func (s *submission) sendIfInTime(ctx context.Context) (work.Verdict, error) {
	blocks, headers, err := s.chainHeight(ctx)
	switch ahead := int64(s.height) - blocks; {
	case err != nil:
		return work.Verdict{}, err
	case ahead > 1 && headers > blocks:
		return work.Verdict{}, errors.New(node.Syncing.Reason)
	case ahead >= 0:
		return s.send(ctx)
	}
	verdict, err := s.locate(ctx) // only its verdict may have been lost
	if verdict.Outcome == work.Stale || btxrpc.Forbidden(err) {
		return work.Verdict{Outcome: work.Expired}, nil
	}
	return verdict, err
}
