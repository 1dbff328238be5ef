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
	hangUp    = "hang up"
	refuse    = "refuse with code "
	noLogin   = "401"
	forbidden = "403"
	silence   = "silence"
	stopping  = "503"
	relaying  = "relaying"
	starting  = refuse + "-28"
)

// A fake replays a recording, with answers that a test can change.
type fake struct {
	*httptest.Server
	t       *testing.T
	options Options

	mu      sync.Mutex
	answers map[string][]string // by method; the last one stays
	calls   map[string]int
	log     strings.Builder
}

func newFake(t *testing.T, recording string) *fake {
	f := &fake{t: t, answers: map[string][]string{}, calls: map[string]int{}}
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

// replay moves to the recording's parent.
func (f *fake) replay(r nodetest.Recording) {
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

func (f *fake) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var call struct {
		Method string
		Params [1]struct{ LongPollID string }
	}
	_ = json.NewDecoder(r.Body).Decode(&call) // other methods have other parameters
	if call.Params[0].LongPollID != "" {
		f.t.Error("a long poll holds one of the node's few threads")
	}
	switch answer := f.next(call.Method); {
	case answer == silence:
		<-r.Context().Done()
	case answer == forbidden:
		w.WriteHeader(http.StatusForbidden)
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
	client.pace = pace{tip: time.Millisecond, template: 5 * time.Millisecond, follow: time.Millisecond, heartbeat: 200 * time.Millisecond}
	return client, nodetest.Start(f.t, client)
}
