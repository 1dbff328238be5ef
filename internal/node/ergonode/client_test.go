package ergonode

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"math/big"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A candidate and its solution from the Ergo node's AutolykosPowSchemeSpec.
const (
	bound     = "7067388259113537318333190002971674063283542741642755394446115914399301849"
	candidate = `200 {"msg":"548c3e602a8f36f8f2738f5f643b02425038044d98543a51cabaa9785e7e864f","b":` + bound + `,"h":614400,"pk":"02","proof":{}}`
	nonce     = 0x3105

	hangUp = "0 "
)

func edited(from, to string) string { return strings.Replace(candidate, from, to, 1) }

// A fake answers with a status and a body. Solutions go to the test to answer.
type fake struct {
	candidate atomic.Value
	chain     atomic.Pointer[map[string]string] // answers by path
	client    *Client
	solutions chan string
	verdicts  chan string
	saveDir   string
	rig       *nodetest.Rig
}

func start(t *testing.T, first string) *fake {
	f := &fake{solutions: make(chan string, 8), verdicts: make(chan string, 8), saveDir: t.TempDir()}
	f.candidate.Store(first)
	server := httptest.NewServer(f)
	t.Cleanup(server.Close)
	client, err := New(Options{URL: server.URL + "/", Poll: time.Millisecond, SaveDir: f.saveDir})
	if err != nil {
		t.Fatal(err)
	}
	f.client, f.rig = client, nodetest.Start(t, client)
	return f
}

func (f *fake) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	answer := "404 "
	if chain := f.chain.Load(); chain != nil {
		answer = cmp.Or((*chain)[r.URL.Path], answer)
	}
	switch r.Method + " " + r.URL.Path {
	case "GET /mining/candidate":
		answer = f.candidate.Load().(string)
	case "POST /mining/solution":
		body, _ := io.ReadAll(r.Body)
		f.solutions <- r.Header.Get("Content-Type") + " " + string(body)
		select {
		case answer = <-f.verdicts:
		case <-r.Context().Done():
		}
	}
	if answer == hangUp {
		panic(http.ErrAbortHandler)
	}
	status, _ := strconv.Atoi(answer[:3])
	w.WriteHeader(status)
	fmt.Fprint(w, answer[4:])
}

func submit(ctx context.Context, job *work.Job) <-chan work.Verdict {
	verdict := make(chan work.Verdict, 1)
	go func() { verdict <- job.Submit(ctx, pow.Hit{Nonce: nonce}) }()
	return verdict
}

func TestExchange(t *testing.T) {
	for _, form := range []string{candidate, edited(`"h"`, `"height"`), edited(bound, `"`+bound+`"`)} {
		f := start(t, form)
		job := f.rig.Job(614400)
		if got := new(big.Int).Add(job.Target.Big(), big.NewInt(1)).String(); got != bound || nodetest.Solve(t, job, nonce).Nonce != nonce {
			t.Errorf("target + 1 = %s", got)
		}
		f.verdicts <- "200 {}"
		nodetest.Expect(t, <-submit(t.Context(), job), work.Accepted, "614400")
		if got := <-f.solutions; got != `application/json {"n":"0000000000003105"}` {
			t.Errorf("posted %s", got)
		}
	}
}

func TestOnlyCandidatesThatTheNodeHoldsAreSolved(t *testing.T) {
	f := start(t, candidate)
	jobs := []*work.Job{f.rig.Job(0)}
	for _, msg := range []string{"1111", "2222"} {
		f.candidate.Store(edited("548c", msg))
		jobs = append(jobs, f.rig.Job(0))
	}
	if jobs[0].Live.Err() != nil {
		t.Error("a new message at one height ended the old job")
	}
	nodetest.Expect(t, <-submit(t.Context(), jobs[0]), work.Expired, "dropped")
	f.verdicts <- `500 {"error":500,"reason":"internal.error","detail":"Invalid block mined"}`
	nodetest.Expect(t, <-submit(t.Context(), jobs[1]), work.Invalid, "Invalid block")

	f.candidate.Store(edited("614400", "614401"))
	f.rig.Job(614401)
	nodetest.Expect(t, <-submit(t.Context(), jobs[2]), work.Expired, "dropped")
	if jobs[2].Live.Err() == nil || len(f.solutions) != 1 {
		t.Errorf("%d solutions were posted", len(f.solutions))
	}
}

func TestSolutionIsRetriedUntilTheHeightIsSolved(t *testing.T) {
	f := start(t, candidate)
	job := f.rig.Job(0)
	f.rig.Stop()
	verdict := submit(t.Context(), job)
	for _, fault := range []string{hangUp, "502 Bad Gateway"} {
		<-f.solutions
		f.verdicts <- fault
	}
	<-f.solutions
	f.candidate.Store(edited("614400", "614401"))
	f.verdicts <- hangUp
	if nodetest.Expect(t, <-verdict, work.Unanswered, "perhaps by this block"); len(f.solutions) > 0 {
		t.Error("the solution was posted for the next height")
	}
}

func TestSolutionIsSavedAtExit(t *testing.T) {
	f := start(t, candidate)
	ctx, exit := context.WithCancel(t.Context())
	verdict := submit(ctx, f.rig.Job(0))
	<-f.solutions
	exit()
	nodetest.Expect(t, <-verdict, work.Unanswered, "saved as")
	if content, err := os.ReadFile(filepath.Join(f.saveDir, "ergo-solution-614400-0000000000003105.json")); string(content) != `{"n":"0000000000003105"}`+"\n" {
		t.Errorf("saved %q, %v", content, err)
	}
}

func TestMiningResumesWhenThereIsWork(t *testing.T) {
	f := start(t, `400 {"error":400,"reason":"bad.request","detail":"Miner has not started yet"}`)
	f.rig.Idle("has not started")
	f.candidate.Store(edited(`"h"`, `"x"`))
	f.rig.Idle("Autolykos v1")
	f.candidate.Store(candidate)
	f.rig.Job(0)
}

func TestEachFaultHasOneClearMessage(t *testing.T) {
	for answer, want := range map[string]string{
		edited(bound, bound+"000000"): "past 2^256",
		edited(bound, "0"):            "not a positive integer",
		edited(bound, "7e72"):         "not a positive integer",
		edited("614400", "400000000"): "absurd",
		edited("614400", "-1"):        "malformed candidate",
		edited("548c", `\u001b\n`):    "malformed candidate",
		edited(`"msg"`, `"x"`):        "no msg",
		"200 <html>":                  "malformed candidate",
		"502 <html>":                  "the proxy in front of the node",
		"503 <html>":                  "stopping",
		"418 <html>":                  "unexpected reply",
	} {
		start(t, answer).rig.Fails(want, false)
	}
	start(t, "404 ").rig.Fails("useExternalMiner", true)
	start(t, "401 ").rig.Fails("denies access", true)
}

func FuzzCandidate(f *testing.F) {
	f.Add(candidate[4:])
	f.Fuzz(func(t *testing.T, body string) {
		task, err := parseCandidate([]byte(body))
		if err == nil && (task.puzzle.Validate() != nil || task.puzzle.Height == 0) || strings.ContainsAny(fmt.Sprint(err, task.key), "\x1b\r\n") {
			t.Errorf("%+v, %q", task, err)
		}
	})
}

func TestANodeBehindItsOwnHeadersIsNotMinedOn(t *testing.T) {
	f := start(t, hangUp)
	f.rig.Stop()
	f.candidate.Store(edited("614400", "1500001"))
	f.chain.Store(&map[string]string{InfoPath: `200 {"fullHeight":1500000,"headersHeight":1650000,"peersCount":9}`})
	f.client.watch.Heartbeat = 20 * time.Millisecond
	rig := nodetest.Start(t, f.client)
	rig.Idle("still syncing")
	f.chain.Store(&map[string]string{InfoPath: `200 {"fullHeight":1500000,"headersHeight":1500001,"peersCount":9}`})
	rig.Job(1500001)
}

func TestANodeWithMiningOffIsNamed(t *testing.T) {
	f := start(t, `400 {"error":400,"reason":"bad.request","detail":null}`)
	f.rig.Idle(miningSettings)
	f.rig.Stop()
	f.chain.Store(&map[string]string{InfoPath: `200 {"isMining":false}`})
	nodetest.Start(t, f.client).Fails(miningSettings, true)
}
