package kaspanode

import (
	"context"
	"encoding/json"
	"errors"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/rules/work"
)

const (
	filePrefix, fileSuffix = "kaspa-block-", ".json"
	// No block merges one that is over an hour behind it, at ten blocks a second.
	mergeDepth = 36_000
)

// SendSaved sends the blocks of an earlier run that can still count.
func (c *Client) SendSaved(ctx context.Context) {
	c.submitter.SendSaved(ctx, node.Format{Prefix: filePrefix, Suffix: fileSuffix, Open: c.openSaved})
}

func (c *Client) openSaved(_ string, content []byte) (node.FoundBlock, error) {
	var call struct {
		Method string
		Params struct{ Block json.RawMessage }
	}
	if err := json.Unmarshal(content, &call); err != nil {
		return node.FoundBlock{}, text.JSONError(content, 1, err)
	} else if call.Method != "submitBlock" {
		return node.FoundBlock{}, errors.New("it holds no call of submitBlock")
	}
	t, err := parseTemplate(call.Params.Block)
	if err != nil {
		return node.FoundBlock{}, text.JSONError(content, 1, err)
	}
	p := c.foundBlock(t, t.header.Nonce)
	send := p.Send
	p.Send = func(ctx context.Context) (work.Verdict, error) {
		var now struct {
			Block struct{ Header Header }
		}
		if err := c.callOn(ctx, nil, "getBlockTemplate", templateRequest(c.address.Text), &now); err != nil {
			return work.Verdict{}, err
		}
		if now.Block.Header.DAAScore > t.header.DAAScore+mergeDepth {
			return work.Verdict{Outcome: work.Expired}, nil
		}
		return send(ctx)
	}
	return p, nil
}
