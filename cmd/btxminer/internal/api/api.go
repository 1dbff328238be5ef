// Package api serves the miner's state over HTTP, without secrets, and takes
// orders from whoever holds the token.
package api

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"golang.org/x/net/netutil"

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
	server := &http.Server{
		Addr: listener.Addr().String(), Handler: handler(options),
		ReadTimeout: 10 * time.Second, WriteTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 16 << 10,
		ErrorLog: slog.NewLogLogger(options.Log.Handler(), slog.LevelDebug),
	}
	go server.Serve(netutil.LimitListener(listener, maxConnections)) //nolint:errcheck // it always ends in an error, at Close
	return server, nil
}

func handler(options Options) http.Handler {
	mux, snapshot := http.NewServeMux(), options.Snapshot
	serveOrders(mux, options)
	// Compressing a few kilobytes would cost a megabyte of state and more time than the rest.
	mux.Handle("GET /metrics", promhttp.HandlerFor(metrics.Gatherer(snapshot), promhttp.HandlerOpts{DisableCompression: true}))
	mux.HandleFunc("GET /summary", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(snapshot()) // fails only if the client has left
	})
	mux.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		if problem := health(snapshot()); problem != "" {
			http.Error(w, problem, http.StatusServiceUnavailable)
			return
		}
		fmt.Fprintln(w, "ok")
	})
	return mux
}

// health returns why the miner earns nothing, unless the user wants it so.
func health(s stats.Snapshot) string {
	working := func(d stats.Device) bool { return d.State == stats.Mining || d.State == stats.Loading }
	switch {
	case !s.Source.Working:
		return "no work: " + s.Source.Reason
	case !s.Paused && !slices.ContainsFunc(s.Devices, working):
		return "no device is mining"
	}
	return ""
}
