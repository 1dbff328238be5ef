// Package push sends the metrics to a Prometheus Pushgateway.
package push

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"time"

	pushgateway "github.com/prometheus/client_golang/prometheus/push"
	"github.com/prometheus/common/expfmt"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/cmd/btxminer/internal/metrics"
	"btxminer/internal/base/logging"
	"btxminer/internal/dial"
	"btxminer/internal/stats"
)

const interval = 15 * time.Second

// Options configure Run.
type Options struct {
	URL      string // that passed CheckURL, or empty
	Proxy    string // SOCKS5; optional
	Snapshot func() stats.Snapshot
	Log      *slog.Logger
}

// CheckURL says what is wrong with a Pushgateway's URL, without repeating it.
func CheckURL(raw string) error {
	u, err := endpoint.Parse(raw)
	if err == nil && (strings.ContainsAny(raw, "?#") || strings.Contains(u.Path, "/metrics/job")) {
		return errors.New("give only the Pushgateway's address, such as http://HOST:9091: the miner adds /metrics/job/…")
	}
	return err
}

// Run pushes at once and then at intervals, until ctx ends. The last figures stay
// at the gateway, where their age tells of a rig that has stopped.
func Run(ctx context.Context, options Options) {
	if options.URL == "" {
		return
	}
	client, err := endpoint.NewClient(options.Proxy)
	if err != nil {
		options.Log.Error("the metrics will not be pushed", "error", err)
		return
	}
	defer client.Close()
	run(ctx, options, client)
}

func run(ctx context.Context, options Options, client pushgateway.HTTPDoer) {
	log, warnings := options.Log.With("to", dial.Redact(options.URL)), logging.Limiter{Every: time.Hour}
	g := gateway{url: strings.TrimRight(strings.TrimSpace(options.URL), "/"), client: client}
	ticks := time.NewTicker(interval)
	defer ticks.Stop()
	for failing := false; ctx.Err() == nil; {
		err := g.push(ctx, options.Snapshot())
		if err != nil && ctx.Err() == nil {
			log.Log(ctx, warnings.Level("", slog.LevelWarn), "the metrics could not be pushed", "error", err)
		} else if err == nil && failing {
			log.Log(ctx, warnings.Level("again", slog.LevelInfo), "the metrics are pushed again")
		}
		failing = err != nil
		select {
		case <-ticks.C:
		case <-ctx.Done():
		}
	}
}

type gateway struct {
	url    string
	client pushgateway.HTTPDoer
	worker string // under which the figures are there
}

// group also has the worker as its instance, by which dashboards and alerts tell rigs apart.
func (g *gateway) group(worker string) *pushgateway.Pusher {
	return pushgateway.New(g.url, "btxminer").Grouping("worker", worker).Grouping("instance", worker).
		Client(g.client).Format(expfmt.NewFormat(expfmt.TypeTextPlain))
}

func (g *gateway) push(ctx context.Context, s stats.Snapshot) error {
	worker := strings.ToValidUTF8(s.RigName(), "?")
	s.Worker = "" // the group gives every series this label
	err := g.group(worker).Gatherer(metrics.Gatherer(func() stats.Snapshot { return s })).PushContext(ctx)
	if err == nil && g.worker != "" && g.worker != worker {
		err = g.group(g.worker).Delete() // or the old name would be a silent rig for ever
	}
	if err == nil {
		g.worker = worker
	}
	return err
}
