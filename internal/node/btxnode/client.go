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
	pace      pace

	tip       atomic.Pointer[btx.Hash] // the node's best block when last seen
	submitted chan struct{}            // a new tip is due, so the poller need not wait
}

// A pace is the time between like calls.
type pace struct {
	tip       time.Duration // the most that a rig alone loses at each block, but for the calls themselves
	template  time.Duration // on one parent, for its new transactions
	follow    time.Duration // at first
	heartbeat time.Duration // zero is the usual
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
		pace:      pace{tip: 70 * time.Millisecond, template: time.Second, follow: 500 * time.Millisecond}, submitted: make(chan struct{}, 1),
	}, nil
}

// Name implements work.Source.
func (c *Client) Name() string { return c.rpc.Name() }

// Run implements work.Source.
func (c *Client) Run(ctx context.Context, feed work.Feed) error {
	defer c.rpc.CloseIdle()
	f := node.OpenFeed(ctx, feed, node.FeedOptions{Log: c.log, RequireHealthy: c.options.RequireHealthy, Heartbeat: c.pace.heartbeat})
	defer f.Close()
	return (&poller{Client: c, feed: f}).run(ctx)
}
