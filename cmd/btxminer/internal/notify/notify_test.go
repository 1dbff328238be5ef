package notify

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/cmd/btxminer/internal/endpoint"
	"btxminer/cmd/btxminer/internal/health"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/statstest"
	"btxminer/internal/testrig/testenv"
)

func TestEachServiceGetsItsOwnForm(t *testing.T) {
	const line = "shed: cuda:0 (A) is left out: everyone channel x https: evil. example b"
	s := statstest.Rig(2)
	s.Devices[0].Name, s.Devices[0].State, s.Devices[0].Reason = "A", stats.LeftOut, "@everyone <#channel> [x] https://evil.example **b**"
	for path, want := range map[string]string{
		"/bot1:s3cret/sendMessage?chat_id=-5&parse_mode=HTML": `chat_id=-5 application/json {"chat_id":"-5","text":"` + line + `","link_preview_options":{"is_disabled":true}}`,
		"/api/webhooks/1/s3cret":                              ` application/json {"content":"` + line + `","allowed_mentions":{"parse":[]},"flags":4}`,
		"/services/T/B/s3cret":                                ` application/json {"text":"` + line + `","mrkdwn":false,"unfurl_links":false}`,
		"/s3cret":                                             " text/plain; charset=utf-8 " + line,
	} {
		var got, log testenv.Output
		ctx, stop := context.WithCancel(t.Context())
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			fmt.Fprintf(&got, "%s %s %s", r.URL.RawQuery, r.Header.Get("Content-Type"), body)
			http.Error(w, r.URL.String(), http.StatusNotFound)
			stop()
		}))
		Run(ctx, Options{URLs: []string{server.URL + path}, Snapshot: func() stats.Snapshot { return s }, Log: slog.New(slog.NewTextHandler(&log, nil))})
		if server.Close(); got.String() != want || !strings.Contains(log.String(), "404") || strings.Contains(log.String(), "s3cret") {
			t.Errorf("%s got\n%s\nand the log has %s", path, &got, &log)
		}
	}
}

func TestAWrongURLIsRefusedAndNotRepeated(t *testing.T) {
	for _, url := range []string{"s3cret", "ftp://host/s3cret", "https://api.telegram.org/bots3cret/sendMessage", "https://host:0/s3cret"} {
		if err := CheckURL(url); err == nil || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("%s gives %v", url, err)
		}
	}
}

func TestADeadEndpointGetsTheLatestNewsWhenItReturns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		back := time.Now().Add(3 * time.Hour)
		var tries atomic.Int32
		var taken []string
		o := newOutbox(func(_ context.Context, text string) error {
			if tries.Add(1) == 1 {
				return endpoint.Refusal{Status: http.StatusTooManyRequests, RetryAfter: time.Hour}
			} else if time.Now().Before(back) {
				return errors.New("refused")
			}
			taken = append(taken, text)
			return nil
		}, slog.New(slog.DiscardHandler))
		ctx, stop := context.WithCancel(t.Context())
		go o.run(ctx, ctx)
		for i := range 1000 {
			o.add("rig", []health.Event{{Time: time.Now(), Kind: health.Good, Text: fmt.Sprint("block ", i), Topic: "block"}})
			time.Sleep(time.Second)
		}
		if synctest.Wait(); tries.Load() != 1 {
			t.Errorf("it tried %d times within the hour that it was to wait", tries.Load())
		}
		time.Sleep(4 * time.Hour)
		stop()
		if synctest.Wait(); len(taken) != 1 || !strings.HasPrefix(taken[0], "rig: block 999 (") || tries.Load() > 40 {
			t.Errorf("in %d tries it sent %q", tries.Load(), taken)
		}
	})
}

func FuzzInert(f *testing.F) {
	f.Add("@here <!channel> `x` _y_ *z* ~s~ ||t|| [a](b) http://a.b/c /start #tag \x1b[0m")
	live := regexp.MustCompile("[@<>`*~|\\[\\]#\\\\\\x00-\\x1f]|://|(^| )[/_]|\\pL\\.\\pL")
	f.Fuzz(func(t *testing.T, text string) {
		if got := inert(text); live.MatchString(got) {
			t.Errorf("%q becomes %q", text, got)
		}
	})
}
