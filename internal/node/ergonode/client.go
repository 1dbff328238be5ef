// Package ergonode mines solo against an Ergo node. The reward goes to the
// node's own key, so there is no address to give.
package ergonode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"btxminer/internal/dial"
	"btxminer/internal/node"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
)

const (
	mainnetPort  = 9053
	callDeadline = 30 * time.Second
)

// Options describe one node.
type Options struct {
	URL     string        // http:// or https://
	Poll    time.Duration // between requests for work; zero is a second
	SaveDir string        // for solutions that cannot be delivered; empty is the working directory
	Dialer  *dial.Dialer  // nil connects directly
	Log     *slog.Logger  // nil is silent

	// RequireHealthy takes no work from a node that has no peers or lags behind
	// them, so that another source can take over. Otherwise that is a warning.
	RequireHealthy bool
}

// A Client is a work.Source.
type Client struct {
	endpoint  node.Endpoint
	http      *http.Client
	poll      time.Duration
	log       *slog.Logger
	watch     node.FeedOptions
	submitter node.Submitter

	held   atomic.Pointer[held]
	solved chan struct{} // a new candidate is due, so the poll need not wait
}

// held are the candidates that the node tries a solution on, as last seen.
type held struct{ current, previous autolykos.Puzzle }

// New checks the options. It does not connect.
func New(options Options) (*Client, error) {
	endpoint, err := node.ParseEndpoint(options.URL, "http", mainnetPort, options.Dialer)
	if err != nil {
		return nil, err
	}
	log := node.Logger(options.Log, endpoint.Name)
	c := &Client{
		endpoint: endpoint, http: endpoint.Dialer.HTTPClient(), poll: cmp.Or(max(options.Poll, 0), time.Second),
		log: log, submitter: node.Submitter{Dir: options.SaveDir, Log: log}, solved: make(chan struct{}, 1),
		watch: node.FeedOptions{Log: log, RequireHealthy: options.RequireHealthy},
	}
	c.held.Store(&held{})
	return c, nil
}

// Name implements work.Source.
func (c *Client) Name() string { return c.endpoint.Name }

// Run implements work.Source.
func (c *Client) Run(ctx context.Context, feed work.Feed) error {
	defer c.http.CloseIdleConnections()
	s := &poller{Client: c, feed: node.OpenFeed(ctx, feed, c.watch)}
	defer s.feed.Close()
	s.startProbes()
	for {
		t, err := c.fetch(ctx)
		if err == nil && s.feed.Assess(s.assess(t)) {
			s.offer(t)
		}
		if err := s.withoutCandidate(s.feed.Tolerate(err)); err != nil {
			return err
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-c.solved:
		case <-time.After(c.poll):
		}
	}
}

// A poller is one Run.
type poller struct {
	*Client
	feed     *node.Feed
	info     *node.Probe[nodeInfo]
	tipTime  *node.Probe[time.Time]
	task     task
	live     context.Context
	siblings *node.Siblings
	jobs     int
}

// withoutCandidate waits for a node that will have work later, and returns any other failure.
func (s *poller) withoutCandidate(err error) error {
	_, refused := errors.AsType[*Error](err)
	switch info, _ := s.info.Latest(); {
	case refused && info.Mining != nil && !*info.Mining:
		return errMiningOff
	case refused:
		s.feed.Idle(fmt.Errorf("no candidate, as from a node that is syncing or lacks %s: %w", miningSettings, err))
	case errors.Is(err, errVersion1):
		s.feed.Idle(err)
	default:
		return err
	}
	return nil
}

func (s *poller) offer(t task) {
	live := s.feed.Follow(strconv.Itoa(int(t.puzzle.Height)))
	if t == s.task && live == s.live {
		return
	}
	if t.key != s.task.key {
		s.log.Info("blocks pay the node's own key", "key", t.key)
	}
	if t.puzzle.Height != s.task.puzzle.Height {
		s.siblings = node.NewSiblings()
	}
	if current := s.held.Load().current; t.puzzle != current {
		s.held.Store(&held{t.puzzle, current})
	}
	s.task, s.live = t, live
	s.jobs++
	// Rigs that share a node get one message, and only the nonce keeps them apart.
	s.feed.Job(&work.Job{
		ID: fmt.Sprintf("%d.%d", t.puzzle.Height, s.jobs), Puzzle: t.puzzle, Target: t.target, BlockTarget: t.target,
		Height: uint64(t.puzzle.Height), Solo: true, Nonces: work.RandomNonces(), Live: live, Submit: s.submitFunc(t.puzzle, s.siblings),
	})
}
