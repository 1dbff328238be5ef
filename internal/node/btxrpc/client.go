// Package btxrpc calls a BTX node: JSON-RPC 1.0 over HTTP, with a password or
// the node's cookie.
package btxrpc

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"btxminer/internal/base/text"
	"btxminer/internal/dial"
	"btxminer/internal/node"
	"btxminer/internal/rules/work"
)

const (
	mainnetPort  = 19334
	callDeadline = time.Minute
)

// Options say where a node is and how to log in. The first of these is used:
// User and Password, Cookie, user:password@ in the URL, and for a node on this
// machine the cookie in its usual data directories.
type Options struct {
	URL            string
	User, Password string
	Cookie         string       // a .cookie file, or the data directory that holds one
	Dialer         *dial.Dialer // nil connects directly
}

// A Client may be used from several goroutines.
type Client struct {
	endpoint node.Endpoint
	http     *http.Client
	login    *login
}

// New checks the options. It does not connect.
func New(options Options) (*Client, error) {
	endpoint, err := node.ParseEndpoint(options.URL, "http", mainnetPort, options.Dialer)
	if err != nil {
		return nil, err
	}
	login, err := newLogin(options, endpoint.URL)
	if err != nil {
		return nil, err
	}
	return &Client{endpoint, endpoint.Dialer.HTTPClient(), login}, nil
}

// Name is the node's URL without secrets.
func (c *Client) Name() string { return c.endpoint.Name }

// CloseIdle hangs up the connections that no call is using.
func (c *Client) CloseIdle() { c.http.CloseIdleConnections() }

// The codes of the errors that callers tell apart.
const (
	CodeNotFound         = -5
	CodeInvalidParameter = -8
	CodeNotConnected     = -9
	CodeSyncing          = -10
	CodeUndecodable      = -22
	CodeStarting         = -28
	CodeUnknownMethod    = -32601
)

// An Error is the node's refusal of a call.
type Error struct {
	Code    int    `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string {
	return fmt.Sprintf("the node answered %q (code %d)", text.Printable(e.Message), e.Code)
}

// Code returns the code of the node's refusal in err, or zero.
func Code(err error) int {
	if refusal, ok := errors.AsType[*Error](err); ok {
		return refusal.Code
	}
	return 0
}

// A forbidden call is one that the node or its proxy lets nobody make with this login.
type forbidden struct{ error }

func (f forbidden) Unwrap() error { return f.error }

// Forbidden reports whether a call has failed because it is not allowed, or unknown.
func Forbidden(err error) bool {
	return errors.As(err, new(forbidden)) || Code(err) == CodeUnknownMethod
}

// Call decodes a method's result into result, unless that is nil. It waits for
// a minute if ctx has no deadline. A refusal is an *Error, and a failed login a
// work.SettingsError.
func (c *Client) Call(ctx context.Context, method string, result any, params ...any) error {
	if _, limited := ctx.Deadline(); !limited {
		var cancel context.CancelFunc
		ctx, cancel = node.WithDeadline(ctx, callDeadline)
		defer cancel()
	}
	request, err := json.Marshal(struct {
		Version string `json:"jsonrpc"`
		ID      int    `json:"id"`
		Method  string `json:"method"`
		Params  []any  `json:"params"`
	}{"1.0", 1, method, append([]any{}, params...)})
	if err != nil {
		return err
	}
	reply, err := c.login.exchange(func(user *url.Userinfo) (node.Reply, error) {
		u := *c.endpoint.URL
		u.User = user
		return node.Exchange(ctx, c.http, &u, request)
	})
	if err != nil {
		return err
	}
	return decode(reply, method, result)
}

func decode(reply node.Reply, method string, result any) error {
	var envelope struct {
		Result json.RawMessage `json:"result"`
		Error  *Error          `json:"error"`
	}
	switch err := json.Unmarshal(reply.Body, &envelope); {
	case reply.Status == http.StatusForbidden:
		return forbidden{work.SettingsError{Err: fmt.Errorf("the node forbids %s (HTTP 403): check its rpcallowip and rpcwhitelist", method)}}
	case err == nil && envelope.Error != nil:
		return fmt.Errorf("%s: %w", method, envelope.Error)
	case reply.Status == http.StatusNotFound, reply.Status == http.StatusMethodNotAllowed:
		return forbidden{fmt.Errorf("%s: %w", method, reply.Unexpected())}
	case err != nil || reply.Status != http.StatusOK || envelope.Result == nil:
		return fmt.Errorf("%s: %w", method, reply.Unexpected())
	case result == nil:
		return nil
	}
	if err := json.Unmarshal(envelope.Result, result); err != nil {
		return node.Malformed("answer to "+method, err)
	}
	return nil
}
