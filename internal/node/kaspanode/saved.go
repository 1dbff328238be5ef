package kaspanode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/rules/work"
)

const (
	fileSuffix      = ".json"
	grpcFileVersion = 1
	// A node refuses a block that is further behind than its difficulty window: 661 samples of 40 blocks.
	difficultyWindow = 26_440
)

// A savedCall submits a block. One for wRPC can be sent as it is, and so has no version.
type savedCall struct {
	Version int `json:"version,omitempty"`
	Message
}

// filePrefix keeps apart the two protocols' blocks, as only the one that gave a block can send it whole.
func (c *Client) filePrefix() string {
	if isGRPC(c.endpoint) {
		return "kaspa-grpc-block-"
	}
	return "kaspa-block-"
}

// SendSaved sends the blocks of an earlier run that can still count.
func (c *Client) SendSaved(ctx context.Context) {
	c.submitter.SendSaved(ctx, node.Format{Prefix: c.filePrefix(), Suffix: fileSuffix, Open: c.openSaved})
}

func (c *Client) openSaved(_ string, content []byte) (node.FoundBlock, error) {
	var call struct {
		Version int
		Method  string
		Params  struct{ Block json.RawMessage }
	}
	if err := json.Unmarshal(content, &call); err != nil {
		return node.FoundBlock{}, text.JSONError(content, 1, err)
	} else if isGRPC(c.endpoint) && call.Version != grpcFileVersion {
		return node.FoundBlock{}, fmt.Errorf("it has version %d, and this release reads version %d", call.Version, grpcFileVersion)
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
		if now.Block.Header.DAAScore > t.header.DAAScore+difficultyWindow {
			return work.Verdict{Outcome: work.Expired}, nil
		}
		return send(ctx)
	}
	return p, nil
}
