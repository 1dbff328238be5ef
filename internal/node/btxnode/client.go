// Package btxnode mines solo against a BTX node.
package btxnode

import (
	"context"
	"log/slog"
	"sync/atomic"
	"time"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

// Options describe one node.
type Options struct {
	RPC     btxrpc.Options
	Address string       // ADDRESS[.WORKER]; the worker is ignored
	SaveDir string       // for blocks that cannot be delivered; empty is the working directory
	Log     *slog.Logger // nil is silent

	// ProductHeight replaces the height from which the node's chain uses the
	// product digest. It is needed for a regtest node that has moved it.
	ProductHeight *uint32
	// RequireHealthy takes no work from a node that has no peers or lags behind
	// them, so that another source can take over. Otherwise that is a warning.
	RequireHealthy bool
}

// A Client is a work.Source.
type Client struct {
	options   Options
	rpc       *btxrpc.Client
	address   wallet.Address
	log       *slog.Logger
	submitter node.Submitter

	heartbeat time.Duration // between looks at the node's health
	pollPause time.Duration // between calls that bring no news

	tip    atomic.Pointer[btx.Hash] // the node's best block when last seen
	status atomic.Pointer[Status]
}

// New checks the options. It does not connect.
func New(options Options) (*Client, error) {
	rpc, err := btxrpc.New(options.RPC)
	if err != nil {
		return nil, err
	}
	address, err := wallet.Parse(wallet.BTX, wallet.Account(options.Address))
	if err != nil {
		return nil, err
	}
	log := node.Logger(options.Log, rpc.Name())
	return &Client{
		options: options, rpc: rpc, address: address, log: log,
		submitter: node.Submitter{Dir: options.SaveDir, Log: log},
		heartbeat: 10 * time.Second, pollPause: 500 * time.Millisecond,
	}, nil
}

// Name implements work.Source.
func (c *Client) Name() string { return c.rpc.Name() }

// Run implements work.Source.
func (c *Client) Run(ctx context.Context, feed work.Feed) error {
	defer c.rpc.CloseIdle()
	defer c.status.Store(nil)
	s := &poller{Client: c, feed: node.NewFeed(feed)}
	return s.run(ctx)
}

// Status describes the node while Run is connected to it.
func (c *Client) Status() (Status, bool) {
	if status := c.status.Load(); status != nil {
		return *status, true
	}
	return Status{}, false
}
