package challenge

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http/httptrace"
	"slices"
	"sync/atomic"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/work"
)

const (
	maxBatch = 256
	// A node recomputes each proof before it answers for any.
	baseDeadline, deadlinePerProof = time.Minute, 2 * time.Second
)

// A Request holds the parameters of getmatmulservicechallenge, in their order.
type Request struct {
	Purpose, Resource, Subject              string
	SolveTime, ExpiresIn                    time.Duration
	ValidationOverhead, PropagationOverhead time.Duration
	Policy                                  string
	WindowBlocks                            int
	MinSolveTime, MaxSolveTime              time.Duration
	Parallelism                             int
	DutyCyclePercent                        float64
}

// Get asks a node for a challenge, and returns the envelope as it came.
func Get(ctx context.Context, client *btxrpc.Client, r Request) (json.RawMessage, error) {
	const method = "getmatmulservicechallenge"
	var envelope json.RawMessage
	if err := client.Call(ctx, method, &envelope,
		r.Purpose, r.Resource, r.Subject, r.SolveTime.Seconds(), int64((r.ExpiresIn+time.Second-1)/time.Second),
		r.ValidationOverhead.Seconds(), r.PropagationOverhead.Seconds(), r.Policy, r.WindowBlocks,
		r.MinSolveTime.Seconds(), r.MaxSolveTime.Seconds(), r.Parallelism, r.DutyCyclePercent,
	); err != nil {
		return nil, err
	}
	var l label
	if len(envelope) > MaxObject || decode(envelope, envelope, &l) != nil || l.Kind == "" {
		return nil, node.Malformed("answer to "+method, errors.New("it is not an envelope"))
	}
	return envelope, nil
}

// An Action is what a node does with a proof.
type Action string

// Verify leaves a proof usable, and Redeem uses it up.
const (
	Verify Action = "verify"
	Redeem Action = "redeem"
)

// Submit sends proofs to a node in batches, and reports one result for each, in
// order. Nothing is redeemed twice: a redeem whose answer is lost is reported
// as unknown. If the node fails, the proofs that remain are reported as not
// sent, and the failure is returned.
func (a Action) Submit(ctx context.Context, client *btxrpc.Client, proofs []Proof, report func(Result) error) (failure error) {
	for batch := range slices.Chunk(proofs, maxBatch) {
		results := all(batch, reasonNotSent, "")
		if failure == nil {
			results, failure = a.submit(ctx, client, batch)
		}
		for _, result := range results {
			if err := report(result); err != nil {
				return err
			}
		}
	}
	return failure
}

func (a Action) submit(ctx context.Context, client *btxrpc.Client, batch []Proof) ([]Result, error) {
	var connected atomic.Bool
	traced := httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{GotConn: func(httptrace.GotConnInfo) { connected.Store(true) }})
	results, err := a.call(traced, client, batch)
	code := btxrpc.Code(err)
	switch unreadable := code == btxrpc.CodeInvalidParameter; {
	case err == nil:
		return results, nil
	case unreadable && len(batch) == 1:
		return all(batch, reasonRefused, err.Error()), nil
	case unreadable && a == Verify:
		return a.submitEach(ctx, client, batch)
	case !connected.Load(), code == btxrpc.CodeStarting, code == btxrpc.CodeUnknownMethod, errors.As(err, new(work.SettingsError)):
		return all(batch, reasonNotSent, ""), err
	case a == Redeem:
		// Even a refusal leaves doubt: a node redeems up to the proof that it cannot read.
		return all(batch, reasonUnknown, "it may have been redeemed: 'challenge verify' shows whether it was"), err
	}
	return all(batch, reasonUnknown, ""), err
}

// submitEach finds out which proofs have made the node refuse a batch.
func (a Action) submitEach(ctx context.Context, client *btxrpc.Client, batch []Proof) (results []Result, err error) {
	for len(results) < len(batch) && err == nil {
		var one []Result
		one, err = a.submit(ctx, client, batch[len(results):][:1])
		results = append(results, one...)
	}
	return append(results, all(batch[len(results):], reasonNotSent, "")...), err
}

func all(batch []Proof, reason, detail string) (results []Result) {
	for _, p := range batch {
		results = append(results, p.result(reason, detail))
	}
	return results
}

// An answer is the node's verdict on one proof.
type answer struct {
	Index         *int   `json:"index"`
	Valid         bool   `json:"valid"`
	Reason        string `json:"reason"`
	MismatchField string `json:"mismatch_field"`
	Redeemed      *bool  `json:"redeemed"`
	Issued        *bool  `json:"issued_by_local_node"`
}

func (a Action) call(ctx context.Context, client *btxrpc.Client, batch []Proof) (results []Result, err error) {
	ctx, cancel := node.WithDeadline(ctx, baseDeadline+time.Duration(len(batch))*deadlinePerProof)
	defer cancel()
	var reply struct {
		Results [maxBatch + 1]*answer `json:"results"` // an array, so that no reply can fill memory
	}
	method := string(a) + "matmulserviceproof"
	if len(batch) == 1 {
		err = client.Call(ctx, method, &reply.Results[0], batch[0].Envelope, batch[0].Nonce, batch[0].Digest)
	} else {
		method += "s"
		err = client.Call(ctx, method, &reply, batch)
	}
	if err != nil {
		return nil, err
	}
	if reply.Results[len(batch)] != nil {
		return nil, node.Malformed("answer to "+method, errors.New("it has more results than there are proofs"))
	}
	for i, p := range batch {
		verdict := reply.Results[i]
		if verdict == nil || verdict.Reason == "" || verdict.Index != nil && *verdict.Index != i {
			return nil, node.Malformed("answer to "+method, fmt.Errorf("it has no result for the proof of line %d", p.line))
		}
		results = append(results, a.interpret(p, *verdict))
	}
	return results, nil
}

func (a Action) interpret(p Proof, verdict answer) Result {
	r := p.result(text.Printable(verdict.Reason), "")
	r.MismatchField, r.Redeemed = text.Printable(verdict.MismatchField), verdict.Redeemed
	redeemed := verdict.Redeemed != nil && *verdict.Redeemed
	switch {
	case r.Valid && !verdict.Valid:
		r.Valid, r.Detail = false, "but the node does not call it valid"
	case r.Valid && a == Redeem && !redeemed:
		r.Valid, r.Detail = false, "but the node has not redeemed it"
	case a == Verify && redeemed:
		r.Detail = "it has been redeemed"
	case r.Valid && verdict.Issued != nil && !*verdict.Issued:
		r.Detail = "this node did not issue it, and cannot redeem it"
	}
	return r
}
