// Package api serves the miner's state over HTTP, without secrets, and takes
// orders from whoever holds the token.
package api

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

	"btxminer/cmd/btxminer/internal/health"
	"btxminer/cmd/btxminer/internal/metrics"
	"btxminer/internal/stats"
)

const maxConnections = 64

// Options say what the API shows and controls.
type Options struct {
	Snapshot func() stats.Snapshot
	Control  Control
	Token    string // without one, no order is taken
	Log      *slog.Logger
}

// Serve listens at address until the server is closed. The server's Addr has the
// port that was chosen.
func Serve(address string, options Options) (*http.Server, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("cannot serve the API: %w", err)
	}
	past := &recorder{}
	server := &http.Server{
		Addr: listener.Addr().String(), Handler: handler(options, past),
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(options.Log.Handler(), slog.LevelDebug),
	}
	ctx, closed := context.WithCancel(context.Background())
	go past.run(ctx, options.Snapshot)
	go func() {
		defer closed()
		_ = server.Serve(netutil.LimitListener(listener, maxConnections)) // it always ends in an error, at Close
	}()
	return server, nil
}

func handler(options Options, past *recorder) http.Handler {
	mux, snapshot := http.NewServeMux(), options.Snapshot
	serveOrders(mux, options)
	servePage(mux, options, past)
	// Compressing a few kilobytes would cost a megabyte of state and more time than the rest.
	mux.Handle("GET /metrics", promhttp.HandlerFor(metrics.Gatherer(snapshot), promhttp.HandlerOpts{DisableCompression: true}))
	mux.HandleFunc("GET /summary", asJSON(snapshot))
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if troubles := health.Troubles(snapshot()); len(troubles) > 0 && troubles[0].Fatal {
			http.Error(w, troubles[0].String(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

func asJSON[T any](value func() T) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		w.Header().Set("Cache-Control", "no-store")
		_ = json.NewEncoder(w).Encode(value()) // fails only if the client has left
	}
}
