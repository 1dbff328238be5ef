// Package kaspanode mines solo against a Kaspa node, over gRPC or over wRPC with JSON.
package kaspanode

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"time"

	"btxminer/internal/dial"
	"btxminer/internal/node"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
)

const (
	grpcPort, wrpcPort = 16110, 18110 // of mainnet
	callDeadline       = 30 * time.Second
	// A node that announces nothing is asked anyway, which shows if it is alive.
	quietPoll = 2 * time.Second
)

var errNotSynced = errors.New("the node is not synced: it is catching up or has no peers")

// Options describe one node.
type Options struct {
	URL     string       // grpc://, ws:// or wss://
	Address string       // ADDRESS[.WORKER]; the worker is ignored
	SaveDir string       // for blocks that cannot be delivered; empty is the working directory
	Dialer  *dial.Dialer // nil connects directly
	Log     *slog.Logger // nil is silent
}

// A Client is a work.Source.
type Client struct {
	endpoint  node.Endpoint
	address   wallet.Address
	submitter node.Submitter
	running   atomic.Pointer[conn] // Run's connection, which blocks use if they can
}

// New checks the options. It does not connect.
func New(options Options) (*Client, error) {
	scheme, port := "ws", wrpcPort
	if strings.EqualFold(dial.Scheme(options.URL), "grpc://") {
		scheme, port = "grpc", grpcPort
	}
	endpoint, err := node.ParseEndpoint(options.URL, scheme, port, options.Dialer)
	if err != nil {
		return nil, err
	}
	address, err := wallet.Parse(wallet.Kaspa, wallet.Account(options.Address))
	if err != nil {
		return nil, err
	}
	submitter := node.Submitter{Dir: options.SaveDir, Log: node.Logger(options.Log, endpoint.Name)}
	return &Client{endpoint: endpoint, address: address, submitter: submitter}, nil
}

// Name implements work.Source.
func (c *Client) Name() string { return c.endpoint.Name }

// Run implements work.Source.
func (c *Client) Run(ctx context.Context, feed work.Feed) error {
	jobs := node.OpenFeed(ctx, feed, node.FeedOptions{Log: c.submitter.Log})
	defer jobs.Close()
	conn, err := connect(ctx, c.endpoint)
	if err != nil {
		return err
	}
	defer conn.close()
	c.running.Store(conn)
	defer c.running.Store(nil)

	s := &subscription{Client: c, conn: conn, feed: jobs, request: templateRequest(c.address.Text)}
	if err := s.callOn(ctx, s.conn, "subscribe", json.RawMessage(`{"NewBlockTemplate":{}}`), &struct{}{}); err != nil {
		return err
	}
	for {
		if err := s.refresh(ctx); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-conn.broken:
			return conn.err
		case <-conn.news:
		case <-time.After(quietPoll):
		}
	}
}

// templateRequest puts random extra data in the coinbase, which gives every
// connection headers of its own.
func templateRequest(address string) json.RawMessage {
	request := struct {
		PayAddress string   `json:"payAddress"`
		ExtraData  [16]byte `json:"extraData"` // an array, as a slice would be sent in Base64
	}{PayAddress: address}
	copy(request.ExtraData[:], rand.Text())
	params, _ := json.Marshal(request) // cannot fail
	return params
}

// A subscription is one Run.
type subscription struct {
	*Client
	conn    *conn
	feed    *node.Feed
	request json.RawMessage
	job     *work.Job
	jobs    int
}

func (s *subscription) refresh(ctx context.Context) error {
	var answer struct {
		Block  json.RawMessage `json:"block"`
		Synced *bool           `json:"isSynced"`
	}
	err := s.callOn(ctx, s.conn, "getBlockTemplate", s.request, &answer)
	switch refusal, refused := errors.AsType[*Error](err); {
	case refused && strings.Contains(strings.ToLower(refusal.Message), "prefix"):
		return work.SettingsError{Err: fmt.Errorf("the payout address is for %s, but the node is on another network: %w", s.address.Network, refusal)}
	case refused:
		s.feed.Idle(err)
	case err != nil:
		return err
	case answer.Synced == nil:
		return node.Malformed("block template", errors.New("it has no isSynced"))
	case !*answer.Synced:
		s.feed.Idle(errNotSynced)
	default:
		return s.offer(answer.Block)
	}
	return nil
}

func (s *subscription) offer(block json.RawMessage) error {
	t, err := parseTemplate(block)
	if err != nil {
		return node.Malformed("block template", err)
	}
	puzzle, live := t.header.Puzzle(), s.feed.Follow(fmt.Sprint(t.header.Parents[0]))
	if s.job != nil && s.job.Puzzle == puzzle && s.job.Live == live {
		return nil
	}
	s.jobs++
	s.job = &work.Job{
		ID: fmt.Sprintf("%d.%d", t.header.DAAScore, s.jobs), Puzzle: puzzle, Target: t.target, BlockTarget: t.target,
		Height: t.header.DAAScore, Solo: true, Nonces: work.RandomNonces(), Live: live, Submit: s.submitFunc(t),
	}
	s.feed.Job(s.job)
	return nil
}
