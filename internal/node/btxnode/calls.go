package btxnode

import (
	"context"
	"errors"
	"regexp"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
)

// A proxy or an rpcwhitelist may allow only getblocktemplate and submitblock, so
// mining can do without every other call, and waits only this long for them.
const tipDeadline, questionDeadline = time.Second, 10 * time.Second

// An optionalCall is left out for a while after each failure.
type optionalCall struct {
	failures int
	resume   time.Time
}

// try reports whether the call was made and answered.
func (o *optionalCall) try(ctx context.Context, limit time.Duration, rpc *btxrpc.Client, method string, result any) bool {
	if time.Now().Before(o.resume) {
		return false
	}
	if ask(ctx, limit, rpc, method, result) == nil {
		o.failures = 0
		return true
	}
	o.failures++
	o.resume = time.Now().Add(backoff.Doubling{First: time.Second, Most: 10 * time.Minute}.After(o.failures))
	return false
}

func ask(ctx context.Context, limit time.Duration, rpc *btxrpc.Client, method string, result any, params ...any) error {
	ctx, cancel := node.WithDeadline(ctx, limit)
	defer cancel()
	return rpc.Call(ctx, method, result, params...)
}

var relayRefusal = regexp.MustCompile(`(?i)discovery.relay|matmulvalidation=relay`)

func (c *Client) getTemplate(ctx context.Context) (btxrpc.Template, error) {
	var t btxrpc.Template
	// A node passes over the rules that its chain lacks.
	if err := c.rpc.Call(ctx, "getblocktemplate", &t, btxrpc.TemplateRequest{Rules: []string{"segwit", "signet"}}); err != nil {
		if refusal, ok := errors.AsType[*btxrpc.Error](err); ok && relayRefusal.MatchString(refusal.Message) {
			err = errRelay
		}
		return btxrpc.Template{}, err
	}
	if err := checkTemplate(t); err != nil {
		return btxrpc.Template{}, node.Malformed("block template", err)
	}
	return t, nil
}

// bestBlock falls back on the parent of a template.
func (c *Client) bestBlock(ctx context.Context) (best btx.Hash, err error) {
	if ask(ctx, questionDeadline, c.rpc, "getbestblockhash", &best) == nil {
		return best, nil
	}
	t, err := c.getTemplate(ctx)
	return t.Parent, err
}

// chainHeight falls back on a template too, which tells of no headers.
func (c *Client) chainHeight(ctx context.Context) (blocks, headers int64, err error) {
	var info btxrpc.ChainInfo
	if ask(ctx, questionDeadline, c.rpc, "getblockchaininfo", &info) == nil {
		return info.Blocks, info.Headers, nil
	}
	t, err := c.getTemplate(ctx)
	return int64(t.Height) - 1, 0, err
}

// confirmations is negative for a block that the node keeps off its chain, and
// zero for one that it does not have.
func (c *Client) confirmations(ctx context.Context, hash btx.Hash) (int64, error) {
	var header btxrpc.HeaderInfo
	err := ask(ctx, questionDeadline, c.rpc, "getblockheader", &header, hash)
	if btxrpc.Code(err) == btxrpc.CodeNotFound {
		return 0, nil
	}
	return header.Confirmations, err
}
