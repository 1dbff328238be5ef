// Package notify posts a short message for each event that needs a person.
package notify

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/cmd/btxminer/internal/health"
	"btxminer/internal/base/backoff"
	"btxminer/internal/dial"
	"btxminer/internal/stats"
)

// lastWordsTime is how long the messages that still wait get after a stop.
const lastWordsTime = 2 * time.Second

// Options configure Run.
type Options struct {
	URLs     []string // that passed CheckURL
	Proxy    string   // SOCKS5; optional
	Snapshot func() stats.Snapshot
	Log      *slog.Logger
}

// CheckURL says what is wrong with a webhook's URL, without repeating it.
func CheckURL(raw string) error {
	_, err := parseWebhook(raw)
	return err
}

// Run posts until ctx ends. It only reads snapshots, so mining never waits for it.
func Run(ctx context.Context, options Options) {
	client, err := endpoint.NewClient(options.Proxy)
	if err != nil {
		options.Log.Error("no notification will be sent", "error", err)
		return
	}
	defer client.Close()
	var outboxes []*outbox
	for _, raw := range options.URLs {
		log := options.Log.With("to", dial.Redact(raw))
		if hook, err := parseWebhook(raw); err != nil {
			log.Error("no notification will be sent", "error", err)
		} else {
			outboxes = append(outboxes, newOutbox(func(ctx context.Context, text string) error { return hook.post(ctx, client, text) }, log))
		}
	}
	if len(outboxes) > 0 {
		watch(ctx, options.Snapshot, outboxes)
	}
}

// watch fills the outboxes, each of which empties at its own pace.
func watch(ctx context.Context, snapshot func() stats.Snapshot, outboxes []*outbox) {
	watching, stopped := context.WithCancel(context.WithoutCancel(ctx))
	sending, giveUp := context.WithCancel(context.WithoutCancel(ctx))
	defer giveUp()
	var senders sync.WaitGroup
	for _, o := range outboxes {
		senders.Go(func() { o.run(watching, sending) })
	}
	var tracker health.Tracker
	look := func() {
		s := snapshot()
		events := tracker.Observe(s)
		for _, o := range outboxes {
			o.add(s.RigName(), events)
		}
	}
	for look(); ctx.Err() == nil; look() { // also after the stop, which the last card's failure may have caused
		backoff.Sleep(ctx, health.Interval)
	}
	stopped()
	defer time.AfterFunc(lastWordsTime, giveUp).Stop()
	senders.Wait()
}
