package btxnode

import (
	"context"
	"errors"
	"regexp"
	"sync/atomic"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/btx"
)

// An abandoned long poll holds one of the node's few threads until the next
// block, so it is renewed rarely and the heartbeat watches for a dead node.
const longPollDeadline = 15 * time.Minute

var relayRefusal = regexp.MustCompile(`(?i)discovery.relay|matmulvalidation=relay`)

// A watcher makes a poller's standing calls, so that neither delays the other.
type watcher struct {
	*Client
	rules     []string
	templates chan answer[btxrpc.Template]
	checkups  chan answer[checkup]
	waiting   atomic.Pointer[longPoll]
}

type answer[T any] struct {
	value T
	err   error
}

type longPoll struct {
	parent  btx.Hash
	abandon context.CancelFunc
}

func newWatcher(c *Client, chain btxrpc.Chain) *watcher {
	w := &watcher{Client: c, rules: []string{"segwit"}, templates: make(chan answer[btxrpc.Template]), checkups: make(chan answer[checkup])}
	if chain.Name == "signet" {
		w.rules = append(w.rules, "signet")
	}
	return w
}

func (w *watcher) watchHealth(ctx context.Context) {
	for backoff.Sleep(ctx, w.heartbeat) {
		poll := w.waiting.Load()
		health, err := w.examine(ctx)
		if err == nil && poll != nil && poll.parent != health.best {
			poll.abandon() // it has missed a block, so its connection is dead
		}
		report(ctx, w.checkups, health, err)
	}
}

func (w *watcher) watchTemplates(ctx context.Context) {
	var last btxrpc.Template
	for ctx.Err() == nil {
		asked := time.Now()
		next, err := w.nextTemplate(ctx, last)
		report(ctx, w.templates, next, err)
		if err != nil || next.Parent == last.Parent && next.Bits == last.Bits {
			backoff.Sleep(ctx, w.pollPause-time.Since(asked))
		}
		last = next
	}
}

// nextTemplate waits for a change if the node can. A failed long poll proves
// nothing, as proxies cut them, so a plain call then decides.
func (w *watcher) nextTemplate(ctx context.Context, last btxrpc.Template) (btxrpc.Template, error) {
	if last.LongPollID != "" {
		poll, abandon := context.WithTimeout(ctx, longPollDeadline)
		defer abandon()
		w.waiting.Store(&longPoll{last.Parent, abandon})
		if next, err := w.getTemplate(poll, last.LongPollID); err == nil {
			return next, nil
		}
	}
	return w.getTemplate(ctx, "")
}

func (w *watcher) getTemplate(ctx context.Context, longPollID string) (btxrpc.Template, error) {
	var t btxrpc.Template
	if err := w.rpc.Call(ctx, "getblocktemplate", &t, btxrpc.TemplateRequest{Rules: w.rules, LongPollID: longPollID}); err != nil {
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

func report[T any](ctx context.Context, to chan<- answer[T], value T, err error) {
	select {
	case to <- answer[T]{value, err}:
	case <-ctx.Done():
	}
}
