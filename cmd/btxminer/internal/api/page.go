package api

import (
	"embed"
	"net/http"

	"btxminer/cmd/btxminer/internal/health"
	"btxminer/internal/stats"
)

//go:embed page
var pageFiles embed.FS

// pagePolicy has the browser hold the page to its own files, and keep it out of others' frames.
const pagePolicy = "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"

// A view is what the page draws. Unlike /summary it may change with any release.
type view struct {
	stats.Snapshot
	Name          string           `json:"name"`
	Watts         *float64         `json:"watts"`
	TriesPerJoule *float64         `json:"tries_per_joule"`
	Activities    []string         `json:"activities"` // of each device
	PausedByUser  bool             `json:"paused_by_user"`
	TakesOrders   bool             `json:"takes_orders"`
	Troubles      []health.Trouble `json:"troubles"`
	Events        []health.Event   `json:"events"`
}

func servePage(mux *http.ServeMux, options Options, past *recorder) {
	file := func(route, name, contentType string) { // Windows may have other types on record for these
		mux.HandleFunc("GET "+route, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Content-Type", contentType+"; charset=utf-8")
			w.Header().Set("Content-Security-Policy", pagePolicy)
			w.Header().Set("Cache-Control", "no-cache")
			http.ServeFileFS(w, r, pageFiles, "page/"+name)
		})
	}
	file("/{$}", "index.html", "text/html")
	file("/page/style.css", "style.css", "text/css")
	file("/page/icon.svg", "icon.svg", "image/svg+xml")
	for _, script := range []string{"main.js", "format.js", "plot.js", "orders.js"} {
		file("/page/"+script, script, "text/javascript")
	}
	mux.HandleFunc("GET /page/history", asJSON(past.history))
	mux.HandleFunc("GET /page/view", asJSON(func() view {
		s := options.Snapshot()
		v := view{Snapshot: s, Name: s.RigName(), PausedByUser: s.PausedByUser(), TakesOrders: options.Token != ""}
		v.Watts, v.TriesPerJoule = s.Power()
		v.Troubles, v.Events = past.report(s)
		for _, d := range s.Devices {
			v.Activities = append(v.Activities, d.Activity())
		}
		return v
	}))
}
