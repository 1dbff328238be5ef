package push

import (
	"context"
	"io"
	"log/slog"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
)

type fakeGateway struct{ calls []string }

func (g *fakeGateway) Do(r *http.Request) (*http.Response, error) {
	var body []byte
	if r.Body != nil {
		body, _ = io.ReadAll(r.Body)
	}
	_, worker, _ := strings.Cut(r.URL.Path, "/worker/")
	worker, _, _ = strings.Cut(worker, "/")
	if r.Method == http.MethodDelete || strings.Contains(string(body), "btxminer_shares_total") {
		g.calls = append(g.calls, time.Now().Format("05 ")+r.Method+" "+worker)
	}
	return &http.Response{StatusCode: http.StatusAccepted, Body: http.NoBody}, nil
}

func TestARigPushesUnderItsLatestName(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, stop := context.WithTimeout(t.Context(), 40*time.Second)
		defer stop()
		gateway, renamed := new(fakeGateway), time.Now().Add(20*time.Second)
		run(ctx, Options{URL: "http://gateway.test/", Log: slog.Default(), Snapshot: func() stats.Snapshot {
			s := statstest.Rig(1)
			if time.Now().After(renamed) {
				s.Worker = "barn"
			}
			return s
		}}, gateway)
		if want := []string{"00 PUT shed", "15 PUT shed", "30 PUT barn", "30 DELETE shed"}; !slices.Equal(gateway.calls, want) {
			t.Errorf("got %q", gateway.calls)
		}
	})
}
