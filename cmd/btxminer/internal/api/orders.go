package api

import (
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"btxminer/internal/base/text"
)

// A Control is what the holder of the token may do to the miner.
type Control interface {
	// SetPaused pauses or resumes the device with an ID, or the whole rig for "".
	SetPaused(device string, paused bool) error
	// Reload applies the config file.
	Reload() error
}

func serveOrders(mux *http.ServeMux, options Options) {
	order := func(route string, failure int, do func(query url.Values) error) {
		mux.Handle("POST "+route, authorized(options.Token, func(w http.ResponseWriter, r *http.Request) {
			// A mistyped ?device= must not pause the whole rig.
			query, err := url.ParseQuery(r.URL.RawQuery)
			if oneDevice := len(query) == 1 && len(query["device"]) == 1 && query.Get("device") != ""; err != nil || len(query) > 0 && !oneDevice {
				http.Error(w, "the only parameter is one ?device=ID, such as cuda:0", http.StatusBadRequest)
			} else if err := do(query); err != nil {
				http.Error(w, text.PrintableUpTo(err.Error(), 1000), failure)
			} else {
				fmt.Fprintln(w, "ok")
			}
		}))
	}
	order("/pause", http.StatusNotFound, func(query url.Values) error { return options.Control.SetPaused(query.Get("device"), true) })
	order("/resume", http.StatusNotFound, func(query url.Values) error { return options.Control.SetPaused(query.Get("device"), false) })
	order("/reload", http.StatusUnprocessableEntity, func(url.Values) error { return options.Control.Reload() })
}

// authorized lets through a request that bears the token, unless a page of another origin made it.
func authorized(token string, next http.HandlerFunc) http.Handler {
	want := sha256.Sum256([]byte(token)) // hashes hide even the length
	return http.NewCrossOriginProtection().Handler(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		scheme, given, _ := strings.Cut(r.Header.Get("Authorization"), " ")
		switch got := sha256.Sum256([]byte(strings.TrimSpace(given))); {
		case token == "":
			http.Error(w, "this miner takes no orders: start it with --api-token", http.StatusForbidden)
		case !strings.EqualFold(scheme, "Bearer") || subtle.ConstantTimeCompare(got[:], want[:]) != 1:
			http.Error(w, "the token is wrong or missing: send Authorization: Bearer TOKEN", http.StatusForbidden)
		default:
			next(w, r)
		}
	}))
}
