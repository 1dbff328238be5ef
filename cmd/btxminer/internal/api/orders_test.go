package api

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"testing"

	"btxminer/internal/testrig/testenv"
)

// orders notes what it is told.
type orders struct{ testenv.Output }

func (o *orders) Reload() error { return errors.New("bad \x1b[0m file") }

func (o *orders) SetPaused(device string, paused bool) error {
	_, err := fmt.Fprintf(o, "%s=%v;", device, paused)
	return err
}

func TestOnlyTheHolderOfTheTokenGivesOrders(t *testing.T) {
	for _, c := range []struct {
		token, method, path, bearer, site string
		status                            int
		done                              string
	}{
		{"t", "POST", "/pause", "Bearer t", "", 200, "=true;"},
		{"t", "POST", "/resume?device=cuda:1", "bearer t", "same-origin", 200, "cuda:1=false;"},
		{"t", "POST", "/reload", "Bearer t", "", 422, ""},
		{"t", "POST", "/pause?card=1", "Bearer t", "", 400, ""},
		{"t", "POST", "/pause?device=", "Bearer t", "", 400, ""},
		{"t", "POST", "/pause", "Bearer t", "cross-site", 403, ""},
		{"t", "POST", "/pause", "Bearer tt", "", 403, ""},
		{"t", "POST", "/pause", "Basic t", "", 403, ""},
		{"t", "POST", "/reload", "", "", 403, ""},
		{"", "POST", "/pause", "Bearer ", "", 403, ""},
		{"t", "GET", "/pause", "Bearer t", "", 405, ""},
		{"t", "OPTIONS", "/pause", "", "cross-site", 405, ""},
	} {
		control, response := new(orders), httptest.NewRecorder()
		request := httptest.NewRequest(c.method, c.path, nil)
		request.Header = http.Header{"Authorization": {c.bearer}, "Sec-Fetch-Site": {c.site}}
		handler(Options{Control: control, Token: c.token}, &recorder{}).ServeHTTP(response, request)
		if response.Code != c.status || control.String() != c.done || response.Header().Get("Access-Control-Allow-Origin") != "" {
			t.Errorf("%+v: got %d %s, and it did %q", c, response.Code, response.Body, control)
		}
	}
}
