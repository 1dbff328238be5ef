package ergonode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// The calls that show the chain. Of the ids at a height, the best chain's is first.
const (
	IDsPath    = "/blocks/at/%d"
	HeaderPath = "/blocks/%s/header"
)

// A Header is the answer at HeaderPath. Its nonce shows whose block it is.
type Header struct {
	Solution *Solution `json:"powSolutions"`
	Time     int64     `json:"timestamp,omitempty"` // Unix milliseconds
}

func (c *Client) get(ctx context.Context, path string, result any) error {
	body, err := c.call(ctx, path, nil)
	if err != nil {
		return err
	}
	if err := json.Unmarshal(body, result); err != nil {
		return node.Malformed("answer at "+path, err)
	}
	return nil
}

func (c *Client) idsAt(ctx context.Context, height uint32) (ids []pow.Bytes32, err error) {
	err = c.get(ctx, fmt.Sprintf(IDsPath, height), &ids)
	return ids, err
}

var errNoBlock = errors.New("the chain has not reached the height")

// winner returns the id of the chain's block at a height, if it has the given nonce.
func (c *Client) winner(ctx context.Context, height uint32, nonce pow.Hex64) (id string, ours bool, err error) {
	ids, err := c.idsAt(ctx, height)
	if err != nil {
		return "", false, err
	} else if len(ids) == 0 {
		return "", false, errNoBlock
	}
	var header Header
	switch err := c.get(ctx, fmt.Sprintf(HeaderPath, ids[0]), &header); {
	case err != nil:
		return "", false, err
	case header.Solution == nil:
		return "", false, node.Malformed("header", errors.New("it has no powSolutions"))
	case header.Solution.Nonce != nonce:
		return "", false, nil
	}
	return ids[0].String(), true, nil
}

func (c *Client) lookAt(height uint32, nonce pow.Hex64) node.Look {
	return func(ctx context.Context) (work.Fate, bool, error) {
		defer c.http.CloseIdleConnections()
		id, ours, err := c.winner(ctx, height, nonce)
		if errors.As(err, new(work.SettingsError)) { // a proxy with only the miner's calls
			return work.Fate{Standing: work.Unconfirmed, Reason: "the server does not show its chain"}, true, nil
		} else if err != nil {
			return work.Fate{}, false, err
		}
		if !ours {
			above, err := c.idsAt(ctx, height+1)
			return work.Fate{Standing: work.Orphaned, Reason: node.LostItsHeight}, len(above) > 0, err
		}
		if above, err := c.idsAt(ctx, height+node.Confirmations-1); err != nil || len(above) == 0 {
			return work.Fate{Standing: work.Unconfirmed, Hash: id}, false, err
		}
		return work.Fate{Standing: work.Confirmed, Hash: id}, true, nil
	}
}
