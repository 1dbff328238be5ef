package ergonode

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math/big"
	"net/http"
	"strings"

	"btxminer/internal/base/text"
	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
)

// The node's two calls for miners.
const (
	CandidatePath = "/mining/candidate"
	SolutionPath  = "/mining/solution"
)

// A Candidate is the answer at CandidatePath.
type Candidate struct {
	Msg         pow.Bytes32 `json:"msg"`
	B           json.Number `json:"b"` // of some 60 digits; a hit must be below it
	Height      uint32      `json:"h"`
	ProxyHeight uint32      `json:"height,omitempty"` // ErgoStratumProxy's name for h
	Key         string      `json:"pk"`
}

// A Solution is what is posted to SolutionPath.
type Solution struct {
	Nonce pow.Hex64 `json:"n"`
}

// An Error is the node's refusal of a call.
type Error struct {
	Status int    `json:"error"`
	Reason string `json:"reason"`
	Detail string `json:"detail"`
}

func (e *Error) Error() string {
	return fmt.Sprintf("the node answered %q (HTTP %d)", text.Printable(cmp.Or(e.Detail, e.Reason)), e.Status)
}

const miningSettings = "mining = true and useExternalMiner = true"

var errMiningOff = work.SettingsError{Err: errors.New("the node has mining off: it needs " + miningSettings)}

var errVersion1 = errors.New("the node's candidate has no height, so it is for Autolykos v1, which this miner does not compute")

// A task is a checked candidate.
type task struct {
	puzzle autolykos.Puzzle
	target pow.Number
	key    string
}

func parseCandidate(body []byte) (task, error) {
	var c Candidate
	if err := json.Unmarshal(body, &c); err != nil {
		return task{}, node.Malformed("candidate", err)
	}
	target, err := targetBelow(c.B)
	t := task{autolykos.New(c.Msg, cmp.Or(c.Height, c.ProxyHeight)), target, text.Printable(c.Key)}
	if c.Msg == (pow.Bytes32{}) {
		err = errors.New("it has no msg")
	}
	if err = cmp.Or(err, t.puzzle.Validate()); err != nil {
		return task{}, node.Malformed("candidate", err)
	}
	if t.puzzle.Height == 0 {
		return task{}, errVersion1
	}
	return t, nil
}

func targetBelow(b json.Number) (pow.Number, error) {
	const digitsOf2To256 = 78
	bound, ok := new(big.Int).SetString(string(b[:min(len(b), digitsOf2To256+1)]), 10)
	if !ok || bound.Sign() <= 0 {
		return pow.Number{}, errors.New("its b is not a positive integer")
	}
	if bound.Sub(bound, big.NewInt(1)).BitLen() > 256 {
		return pow.Number{}, errors.New("its b is past 2^256")
	}
	return pow.Clamp(bound), nil
}

func (c *Client) fetch(ctx context.Context) (task, error) {
	body, err := c.call(ctx, CandidatePath, nil)
	if err != nil {
		return task{}, err
	}
	return parseCandidate(body)
}

// call returns the body of a success. The node's own refusal is an *Error.
func (c *Client) call(ctx context.Context, path string, body []byte) ([]byte, error) {
	ctx, cancel := node.WithDeadline(ctx, callDeadline)
	defer cancel()
	reply, err := node.Exchange(ctx, c.http, c.endpoint.URL.JoinPath(path), body)
	if err != nil {
		return nil, err
	}
	switch reply.Status {
	case http.StatusOK:
		return reply.Body, nil
	case http.StatusUnauthorized, http.StatusForbidden:
		return nil, work.SettingsError{Err: fmt.Errorf("the node denies access to %s (HTTP %d): check the user and password in its URL", path, reply.Status)}
	}
	refusal := new(Error)
	understood := json.Unmarshal(reply.Body, refusal) == nil && refusal.Status != 0
	switch {
	// For a route that it lacks, the node itself answers 400.
	case reply.Status == http.StatusNotFound, reply.Status == http.StatusBadRequest && strings.Contains(refusal.Detail, "could not be found"):
		return nil, work.SettingsError{Err: fmt.Errorf("the server has no %s: it must be an Ergo node with %s", path, miningSettings)}
	case !understood:
		return nil, reply.Unexpected()
	}
	return nil, refusal
}
