package stratum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"strings"
	"time"

	"btxminer/internal/base/logging"
	"btxminer/internal/dial"
	"btxminer/internal/rules/work"
	"btxminer/stratum/internal/dialect"
)

const messagesPerMinute = 5

// A client is one pool as a work.Source.
type client struct {
	dialect.Protocol
	pools   *coinPools
	options Options
	// offset moves the start of every search. It is random, because a pool may give
	// a miner that restarts, or two rigs, the same job and start.
	offset uint64

	endpoint   endpoint
	lastRecall time.Time
	messages   logging.Limiter // keeps a broken pool from filling the log
}

func newClient(options Options) (*client, error) {
	pools, err := poolsOf(options.Coin)
	if err != nil {
		return nil, err
	}
	options.Dialect = cmp.Or(strings.ToLower(strings.TrimSpace(options.Dialect)), "auto")
	protocol, err := pools.protocol(options)
	if err != nil {
		return nil, err
	}
	endpoint, err := parseEndpoint(options.URL)
	if err != nil {
		return nil, err
	}
	if endpoint.user.Username() != "" {
		options.User = endpoint.user.Username()
	}
	if password, given := endpoint.user.Password(); given {
		options.Password = password
	}
	if options.User = strings.TrimSpace(options.User); options.User == "" {
		return nil, fmt.Errorf("%s needs a user: ADDRESS or ADDRESS.WORKER", endpoint.name)
	}
	options.Agent = cmp.Or(options.Agent, "btxminer")
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler)).With("source", endpoint.name)
	if options.JobTimeout > 0 {
		protocol.Limits.Job = options.JobTimeout
	}
	options.Dialer = cmp.Or(options.Dialer, new(dial.Dialer))
	return &client{
		Protocol: protocol, pools: pools, options: options, offset: rand.Uint64(), endpoint: endpoint,
		messages: logging.Limiter{Every: time.Minute / messagesPerMinute, Burst: messagesPerMinute},
	}, nil
}

// Name implements work.Source.
func (c *client) Name() string { return c.endpoint.name }

// SetOffset replaces the random offset, for a test that expects certain nonces.
func (c *client) SetOffset(offset uint64) { c.offset = offset }

// Run implements work.Source. A pool may refuse an opening that it does not
// know, or hang up without a word; either moves on to the next opening. If all
// fail so, the first one's error says the most.
func (c *client) Run(ctx context.Context, feed work.Feed) error {
	var first error
	var conn *connection
	defer func() {
		if conn != nil && (!conn.authorised || conn.jobs.latest == nil) {
			c.options.Dialer.AvoidLast()
		}
	}()
	for _, open := range c.Openings {
		socket, err := c.endpoint.connect(ctx, c.options.Dialer)
		if err != nil {
			return cmp.Or(context.Cause(ctx), err)
		}
		conn = newConnection(ctx, c, socket, feed)
		err = conn.run(open)
		if ctx.Err() == nil {
			err = conn.explain(err)
		}
		_, settings := errors.AsType[work.SettingsError](err)
		switch {
		case conn.authorised:
			return err
		case first != nil && errors.Is(err, errIncompatible):
			return first // this pool wants the first opening, which failed by chance
		case conn.misunderstood && !settings, conn.heard == 0 && errors.Is(err, errHungUp):
			first = cmp.Or(first, err)
		default:
			return err
		}
	}
	return first
}
