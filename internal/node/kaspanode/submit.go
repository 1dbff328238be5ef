package kaspanode

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

// colourSettles is the time of about a hundred blocks.
const colourSettles = 10 * time.Second

// submitFunc sends every block, however late: Kaspa pays parallel blocks too.
func (c *Client) submitFunc(t template) func(context.Context, pow.Hit) work.Verdict {
	return func(ctx context.Context, hit pow.Hit) work.Verdict {
		return c.submitter.Deliver(ctx, c.foundBlock(t, hit.Nonce))
	}
}

func (c *Client) foundBlock(t template, nonce uint64) node.FoundBlock {
	header, params := t.header, t.submission(nonce)
	header.Nonce = nonce
	hash := header.Hash()
	saved := savedCall{Message: Message{ID: 1, Method: "submitBlock", Params: params}}
	if isGRPC(c.endpoint) {
		saved.Version = grpcFileVersion
	}
	call, _ := json.Marshal(saved) // cannot fail
	command := fmt.Sprintf("websocat -n1 -B %d %s <", 2*len(call), c.Name())
	if isGRPC(c.endpoint) {
		command = ""
	}
	return node.FoundBlock{
		Send:    func(ctx context.Context) (work.Verdict, error) { return c.send(ctx, params, hash) },
		MovedOn: func() bool { return false },
		Height:  header.DAAScore, Hash: hash.String(),
		Follow: func(ctx context.Context) work.Fate {
			return node.Follower(hash.String(), colourSettles, c.lookAt(hash, time.Now()))(ctx)
		},
		File:    fmt.Sprintf("%s%d-%.16s%s", c.filePrefix(), header.DAAScore, hash, fileSuffix),
		Content: append(call, '\n'),
		Command: command,
	}
}

// callOn opens a connection for the call if it is given none.
func (c *Client) callOn(ctx context.Context, conn *conn, method string, params json.RawMessage, result any) (err error) {
	ctx, cancel := node.WithDeadline(ctx, callDeadline)
	defer cancel()
	if conn == nil {
		if conn, err = connect(ctx, c.endpoint); err != nil {
			return err
		}
		defer conn.close()
	}
	return conn.call(ctx, method, params, result)
}

type report struct{ Type, Reason string }

func (c *Client) send(ctx context.Context, params json.RawMessage, hash pow.Bytes32) (work.Verdict, error) {
	var answer struct {
		Report report `json:"report"`
	}
	err := c.callOn(ctx, c.running.Load(), "submitBlock", params, &answer)
	switch refusal, refused := errors.AsType[*Error](err); {
	case refused && !strings.Contains(refusal.Message, "transitional") && !strings.Contains(refusal.Message, "route is full"): // which pass, as isInIBD does
		return work.Verdict{Outcome: work.Refused, Reason: err.Error()}, nil
	case err != nil:
		return work.Verdict{}, err
	}
	switch reason := text.Printable(answer.Report.Reason); {
	case answer.Report.Type == "success":
		return work.Verdict{Outcome: work.Accepted, Reason: fmt.Sprintf("block %s", hash)}, nil
	case answer.Report.Type != "reject":
		return work.Verdict{}, node.Malformed("answer to submitBlock", errors.New("it has no report"))
	case reason == "isInIBD", reason == "routeIsFull":
		return work.Verdict{}, fmt.Errorf("the node cannot take a block at the moment: %s", reason)
	case reason == "blockInvalid":
		return work.Verdict{Outcome: work.Invalid, Reason: reason}, nil
	default:
		return work.Verdict{Outcome: work.Refused, Reason: reason}, nil
	}
}

// ColourMethod tells a merged block's colour, and refuses for one not yet merged.
const ColourMethod = "getCurrentBlockColor"

// A ColourRequest is the parameter of ColourMethod.
type ColourRequest struct {
	Hash pow.Bytes32 `json:"hash"`
}

// A Colour is the answer to ColourMethod.
type Colour struct {
	Blue *bool `json:"blue"`
}

// lookAt asks on a connection of its own, because a node hangs up on a method
// that it does not know.
func (c *Client) lookAt(hash pow.Bytes32, accepted time.Time) node.Look {
	params, _ := json.Marshal(ColourRequest{hash}) // cannot fail
	return func(ctx context.Context) (work.Fate, bool, error) {
		var colour Colour
		err := c.callOn(ctx, nil, ColourMethod, params, &colour)
		switch settled := time.Since(accepted) >= colourSettles; {
		case errors.Is(err, errBroke), err == nil && colour.Blue == nil:
			return work.Fate{Standing: work.Unconfirmed, Reason: "the node does not tell a block's colour"}, true, nil
		case err != nil:
			return work.Fate{}, false, err
		case !*colour.Blue:
			return work.Fate{Standing: work.Orphaned, Reason: "it was merged as red"}, settled, nil
		case settled:
			return work.Fate{Standing: work.Confirmed}, true, nil
		}
		return work.Fate{Standing: work.Unconfirmed}, false, nil
	}
}
