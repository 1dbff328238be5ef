package node

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/base/backoff"
	"btxminer/internal/rules/work"
)

func TestParseEndpoint(t *testing.T) {
	for raw, want := range map[string]string{
		"http://me:secret@node.invalid/secret": "http://node.invalid:19334",
		"HTTPS://node.invalid":                 "https://node.invalid",
		"http://[::1]":                         "http://[::1]:19334",
		"ws://me:secret@node.invalid:1":        "ws://node.invalid:1 is not the URL of this coin's node: want http://HOST:19334 or https://",
	} {
		endpoint, err := ParseEndpoint(raw, "http", 19334, nil)
		if endpoint.Name != want && fmt.Sprint(err) != want {
			t.Errorf("%s gives %q, %v", raw, endpoint.Name, err)
		}
	}
}

func exchange(t *testing.T, handler http.HandlerFunc) (Reply, error) {
	server := httptest.NewServer(handler)
	defer server.Close()
	endpoint, err := ParseEndpoint(server.URL+"/secret", "http", 1, nil)
	if err != nil {
		t.Fatal(err)
	}
	return Exchange(t.Context(), endpoint.Dialer.HTTPClient(), endpoint.URL, nil)
}

func TestAnnouncedOversizeIsRefusedUnread(t *testing.T) {
	_, err := exchange(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(MaxReply+1))
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	})
	if !errors.Is(err, ErrTooLarge) {
		t.Error(err)
	}
}

func TestEndlessReplyIsCutOff(t *testing.T) {
	if testing.Short() {
		t.Skip("reads 128 MiB")
	}
	_, err := exchange(t, func(w http.ResponseWriter, _ *http.Request) {
		for chunk, err := make([]byte, 1<<20), error(nil); err == nil; {
			_, err = w.Write(chunk)
		}
	})
	if !errors.Is(err, ErrTooLarge) {
		t.Error(err)
	}
}

func TestErrorsKeepThePathSecret(t *testing.T) {
	_, err := exchange(t, func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	if err == nil || strings.Contains(err.Error(), "secret") {
		t.Error(err)
	}
}

// A delivery is a submitter, its log and a block that no node takes.
type delivery struct {
	Submitter
	FoundBlock
	log   bytes.Buffer
	tries int
}

func newDelivery(t *testing.T) *delivery {
	d := &delivery{FoundBlock: FoundBlock{File: "block", Content: []byte("c0ffee"), Command: "send <", MovedOn: func() bool { return false }}}
	d.Submitter = Submitter{filepath.Join(t.TempDir(), "new"), slog.New(slog.NewTextHandler(&d.log, nil))}
	d.Send = func(context.Context) (work.Verdict, error) {
		d.tries++
		return work.Verdict{}, errors.New("down")
	}
	return d
}

func (d *delivery) saved() bool {
	content, _ := os.ReadFile(filepath.Join(d.Dir, d.File))
	return bytes.Equal(content, d.Content)
}

func TestSlowVerdictIsAwaitedWithACopyOnDisk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := newDelivery(t)
		d.Send = func(ctx context.Context) (work.Verdict, error) {
			if !backoff.Sleep(ctx, 10*time.Minute) || !d.saved() {
				t.Error("the wait was cut short, or there is no copy")
			}
			return work.Verdict{Outcome: work.Accepted}, nil
		}
		if got := d.Deliver(t.Context(), d.FoundBlock); got.Outcome != work.Accepted || got.Latency != 10*time.Minute || d.saved() {
			t.Errorf("%+v, copy left: %v", got, d.saved())
		}
	})
}

func TestUndeliveredBlockIsSaved(t *testing.T) {
	for name, c := range map[string]struct {
		exitAfter time.Duration
		movedOn   bool
		tries     func(int) bool
	}{
		"the miner has stopped": {0, false, func(n int) bool { return n == 1 }},
		"the miner stops":       {time.Minute, false, func(n int) bool { return n > 30 }},
		"the chain moves on":    {time.Minute, true, func(n int) bool { return n == 2 }},
		"patience ends":         {24 * time.Hour, false, func(n int) bool { return n > 1000 && n < 2000 }},
	} {
		synctest.Test(t, func(t *testing.T) {
			d := newDelivery(t)
			d.MovedOn = func() bool { return c.movedOn }
			ctx, cancel := context.WithTimeout(t.Context(), c.exitAfter)
			defer cancel()
			got, path := d.Deliver(ctx, d.FoundBlock), filepath.Join(d.Dir, d.File)
			if got.Outcome != work.Unanswered || !strings.Contains(got.Reason, path) || !d.saved() || !c.tries(d.tries) {
				t.Errorf("%s: %+v after %d tries", name, got, d.tries)
			}
			if !strings.Contains(d.log.String(), "send < '"+path+"'") {
				t.Errorf("%s: the log does not say how to send it: %s", name, &d.log)
			}
		})
	}
}

func TestUnwritableDirectoryLosesNothing(t *testing.T) {
	d, temporary := newDelivery(t), t.TempDir()
	d.Dir, d.MovedOn = filepath.Join(os.DevNull, "blocks"), func() bool { return true }
	t.Setenv("TMPDIR", temporary)
	if got := d.Deliver(t.Context(), d.FoundBlock); !strings.Contains(got.Reason, filepath.Join(temporary, d.File)) {
		t.Errorf("%+v", got)
	}
	t.Setenv("TMPDIR", d.Dir)
	if got := d.Deliver(t.Context(), d.FoundBlock); !strings.Contains(d.log.String(), "block=c0ffee") {
		t.Errorf("%+v, with the log %s", got, &d.log)
	}
}

func TestSiblingsStopAtTheFirstThatCounts(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := NewSiblings()
		submit := func(ctx context.Context, outcome, want work.Outcome) {
			t.Helper()
			if got := s.Submit(ctx, func() work.Verdict { return work.Verdict{Outcome: outcome} }); got.Outcome != want {
				t.Errorf("got %s, want %s", got.Outcome, want)
			}
		}
		submit(t.Context(), work.Invalid, work.Invalid)
		submit(t.Context(), work.Accepted, work.Accepted)
		submit(t.Context(), work.Accepted, work.Expired)

		time.Sleep(settledFor)
		ended, cancel := context.WithCancel(t.Context())
		cancel()
		submit(ended, work.Unanswered, work.Unanswered)
	})
}
