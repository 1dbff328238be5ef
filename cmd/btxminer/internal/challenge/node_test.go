package challenge

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/btxdtest"
	"btxminer/internal/testrig/testenv"
)

type call struct {
	Method string
	Params []json.RawMessage
}

// size is the number of proofs in the call.
func (c call) size() int {
	var batch []struct{}
	_ = json.Unmarshal(c.Params[0], &batch) // a single proof is no list
	return max(len(batch), 1)
}

func connect(t *testing.T, options btxrpc.Options) *btxrpc.Client {
	client, err := btxrpc.New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.CloseIdle)
	return client
}

// fakeNode answers each call with a body, or hangs up if that is empty.
func fakeNode(t *testing.T, answer func(call) string) (client *btxrpc.Client, calls func() []call) {
	var mu sync.Mutex
	var seen []call
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		var c call
		if err := json.NewDecoder(r.Body).Decode(&c); err != nil {
			t.Error(err)
		}
		seen = append(seen, c)
		body := answer(c)
		if body == "" {
			panic(http.ErrAbortHandler)
		}
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	return connect(t, btxrpc.Options{URL: server.URL, User: "test"}), func() []call {
		mu.Lock()
		defer mu.Unlock()
		return seen
	}
}

// answerAll gives each proof of a call the same verdict.
func answerAll(c call, verdict json.RawMessage) string {
	if !strings.HasSuffix(c.Method, "s") {
		return fmt.Sprintf(`{"result":%s}`, verdict)
	}
	return `{"result":{"results":[` + strings.Join(slices.Repeat([]string{string(verdict)}, c.size()), ",") + `]}}`
}

func proofs(count int) (all []Proof) {
	for i := range count {
		all = append(all, Proof{Envelope: []byte("{}"), Nonce: pow.Hex64(i), line: i + 1})
	}
	return all
}

// submit returns the reasons with each run of one reason as "count reason".
func submit(t *testing.T, action Action, client *btxrpc.Client, proofs []Proof) (reasons string, passed int, err error) {
	t.Helper()
	var runs []string
	var last Result
	length := 0
	err = action.Submit(t.Context(), client, proofs, func(r Result) error {
		if length++; r.Reason != last.Reason {
			runs, length = append(runs, ""), 1
		}
		if r.Valid {
			passed++
		}
		runs[len(runs)-1], last = fmt.Sprint(length, " ", r.Reason), r
		return nil
	})
	return strings.Join(runs, ", "), passed, err
}

func TestTheNodesVerdicts(t *testing.T) {
	r := recorded(t)
	for _, c := range []struct {
		action  Action
		verdict json.RawMessage
		reason  string
		passes  bool
	}{
		{Verify, r.Verify, "ok", true},
		{Verify, r.WrongNonce, "invalid_proof", false},
		{Redeem, r.Redeem, "ok", true},
		{Redeem, r.RedeemAgain, "already_redeemed", false},
		{Redeem, r.Verify, "ok", false}, // valid, but not redeemed
		{Verify, []byte(`{"reason":"ok"}`), "ok", false},
		{Verify, []byte(`{"valid":true,"reason":"\u001b[2J"}`), "\ufffd[2J", false},
	} {
		client, calls := fakeNode(t, func(asked call) string { return answerAll(asked, c.verdict) })
		reasons, passed, err := submit(t, c.action, client, proofs(1))
		if err != nil || reasons != "1 "+c.reason || (passed == 1) != c.passes || calls()[0].Method != string(c.action)+"matmulserviceproof" {
			t.Errorf("%s answered by %s: got %s, %d passed, %v", c.action, c.verdict, reasons, passed, err)
		}
	}
}

func TestManyProofsGoInBatches(t *testing.T) {
	verdict := recorded(t).Redeem
	client, calls := fakeNode(t, func(c call) string { return answerAll(c, verdict) })
	reasons, passed, err := submit(t, Redeem, client, proofs(600))
	var sizes []int
	for _, c := range calls() {
		sizes = append(sizes, c.size())
	}
	if err != nil || passed != 600 || !slices.Equal(sizes, []int{256, 256, 88}) {
		t.Errorf("got %s in batches of %v, %v", reasons, sizes, err)
	}
}

func TestARedeemIsNeverRepeated(t *testing.T) {
	verdict := recorded(t).Redeem
	for second, want := range map[string]string{
		"":                          "256 ok, 256 unknown, 88 not_sent",
		"<html>":                    "256 ok, 256 unknown, 88 not_sent",
		`{"result":{"results":[]}}`: "256 ok, 256 unknown, 88 not_sent",
		`{"error":{"code":-8}}`:     "256 ok, 256 unknown, 88 not_sent",
		`{"error":{"code":-28}}`:    "256 ok, 344 not_sent",
	} {
		answered := false
		client, calls := fakeNode(t, func(c call) string {
			if answered {
				return second
			}
			answered = true
			return answerAll(c, verdict)
		})
		if reasons, _, err := submit(t, Redeem, client, proofs(600)); err == nil || reasons != want || len(calls()) != 2 {
			t.Errorf("%q: got %s in %d calls, %v", second, reasons, len(calls()), err)
		}
	}
}

func TestANodeThatIsDownHasRedeemedNothing(t *testing.T) {
	client := connect(t, btxrpc.Options{URL: "http://" + testenv.FreeAddress(t), User: "test"})
	if reasons, _, err := submit(t, Redeem, client, proofs(2)); err == nil || reasons != "2 not_sent" {
		t.Errorf("got %s, %v", reasons, err)
	}
}

func TestVerifyFindsTheProofThatSpoilsABatch(t *testing.T) {
	verdict := recorded(t).Verify
	client, _ := fakeNode(t, func(c call) string {
		if c.size() > 1 || string(c.Params[1]) == `"0000000000000001"` {
			return `{"error":{"code":-8,"message":"invalid service challenge"}}`
		}
		return answerAll(c, verdict)
	})
	if reasons, _, err := submit(t, Verify, client, proofs(4)); err != nil || reasons != "1 ok, 1 refused, 2 ok" {
		t.Errorf("got %s, %v", reasons, err)
	}
}

func TestBTXDRedeemsAChallengeOnce(t *testing.T) {
	client := connect(t, btxdtest.Start(t).RPC)
	solved := func(subject string) Proof {
		raw, err := Get(t.Context(), client, Request{
			Purpose: "api_gate", Resource: "POST:/v1/run", Subject: subject, SolveTime: time.Second, ExpiresIn: 5 * time.Minute,
			Policy: "fixed", WindowBlocks: 24, MinSolveTime: time.Second / 4, MaxSolveTime: 30 * time.Second, Parallelism: 1, DutyCyclePercent: 100,
		})
		if err != nil {
			t.Fatal(err)
		}
		e, err := ParseEnvelope(raw)
		if err != nil {
			t.Fatal(err)
		}
		proof, err := e.Solve(t.Context(), processor(t), time.Now())
		if err != nil {
			t.Fatal(err)
		}
		return proof
	}
	first, second := solved("user:1"), solved("user:2")
	wrong := second
	wrong.Nonce++
	for _, step := range []struct {
		action Action
		proofs []Proof
		want   string
	}{
		{Verify, []Proof{first}, "1 ok"},
		{Verify, []Proof{first, second, wrong}, "2 ok, 1 invalid_proof"},
		{Redeem, []Proof{first}, "1 ok"},
		{Redeem, []Proof{first}, "1 already_redeemed"},
		{Redeem, []Proof{second, first, second}, "1 ok, 2 already_redeemed"},
	} {
		if reasons, _, err := submit(t, step.action, client, step.proofs); err != nil || reasons != step.want {
			t.Fatalf("%s: got %s, %v, want %s", step.action, reasons, err, step.want)
		}
	}
}
