package btxnode

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/testrig/nodetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// Answers that are not results.
const (
	hangUp   = "hang up"
	refuse   = "refuse with code "
	noLogin  = "401"
	stopping = "503"
	relaying = "relaying"
	starting = refuse + "-28"
)

// A fake replays a recording, with answers that a test can change.
type fake struct {
	*httptest.Server
	t       *testing.T
	options Options

	mu      sync.Mutex
	answers map[string][]string // by method; the last one stays
	calls   map[string]int
	changed chan struct{} // releases the long polls
	log     strings.Builder
}

func newFake(t *testing.T, recording string) *fake {
	f := &fake{t: t, answers: map[string][]string{}, calls: map[string]int{}, changed: make(chan struct{})}
	f.Server = httptest.NewServer(f)
	t.Cleanup(f.Close)
	r := nodetest.Recorded(t, recording)
	f.options = Options{
		RPC: btxrpc.Options{URL: f.URL, User: "me", Password: "s3cret"}, Address: r.Address + ".rig",
		SaveDir: t.TempDir(), Log: slog.New(slog.NewTextHandler(f, nil)),
	}
	f.answer("getnetworkinfo", `{"subversion":"/BTX:0.33.3/","connections":8}`)
	f.replay(r)
	return f
}

// replay moves to the recording's parent and wakes the long polls.
func (f *fake) replay(r nodetest.Recording) {
	f.replayUnannounced(r)
	f.mu.Lock()
	defer f.mu.Unlock()
	close(f.changed)
	f.changed = make(chan struct{})
}

func (f *fake) replayUnannounced(r nodetest.Recording) {
	var template struct{ PreviousBlockHash string }
	_ = json.Unmarshal(r.Template, &template)
	f.answer("getmatmulchallenge", string(r.Challenge))
	f.answer("getblocktemplate", string(r.Template))
	f.answer("getblockchaininfo", string(edit(r.ChainInfo, r.BlockHash.String(), template.PreviousBlockHash)))
	f.answer("getbestblockhash", `"`+template.PreviousBlockHash+`"`)
}

func (f *fake) answer(method string, answers ...string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.answers[method] = answers
}

func (f *fake) called(method string) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.calls[method]
}

func (f *fake) next(method string) string {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.calls[method]++
	queue := f.answers[method]
	if len(queue) == 0 {
		return refuse + "-32601"
	} else if len(queue) > 1 {
		f.answers[method] = queue[1:]
	}
	return queue[0]
}

// hold keeps a long poll waiting if the template is still the one that it names.
func (f *fake) hold(r *http.Request, id string) {
	f.mu.Lock()
	f.calls["long poll"]++
	current, changed := strings.Contains(f.answers["getblocktemplate"][0], `"longpollid": "`+id), f.changed
	f.mu.Unlock()
	if current {
		select {
		case <-changed:
		case <-r.Context().Done():
		}
	}
}

func (f *fake) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var call struct {
		Method string
		Params [1]btxrpc.TemplateRequest
	}
	_ = json.NewDecoder(r.Body).Decode(&call) // other methods have other parameters
	if id := call.Params[0].LongPollID; id != "" {
		f.hold(r, id)
	}
	switch answer := f.next(call.Method); {
	case answer == hangUp:
		panic(http.ErrAbortHandler)
	case answer == noLogin:
		w.WriteHeader(http.StatusUnauthorized)
	case answer == stopping:
		w.WriteHeader(http.StatusServiceUnavailable)
	case answer == relaying:
		fmt.Fprint(w, `{"result":null,"error":{"code":-1,"message":"a discovery relay gives no work"}}`)
	case strings.HasPrefix(answer, refuse):
		w.WriteHeader(http.StatusInternalServerError)
		fmt.Fprintf(w, `{"result":null,"error":{"code":%s,"message":"not now"}}`, answer[len(refuse):])
	default:
		fmt.Fprintf(w, `{"result":%s,"error":null}`, answer)
	}
}

// Write takes the client's log.
func (f *fake) Write(line []byte) (int, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.log.Write(line)
}

func (f *fake) logged(text string) int {
	f.mu.Lock()
	defer f.mu.Unlock()
	return strings.Count(f.log.String(), text)
}

// await polls for something that the client is bound to do.
func (f *fake) await(done func() bool) {
	f.t.Helper()
	for start := time.Now(); !done(); time.Sleep(time.Millisecond) {
		if time.Since(start) > time.Minute {
			f.t.Fatal("the client never got there")
		}
	}
}

func (f *fake) start() (*Client, *nodetest.Rig) {
	f.t.Helper()
	client, err := New(f.options)
	if err != nil {
		f.t.Fatal(err)
	}
	client.heartbeat, client.pollPause = 20*time.Millisecond, time.Millisecond
	return client, nodetest.Start(f.t, client)
}
