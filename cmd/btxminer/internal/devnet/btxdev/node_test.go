package btxdev

import (
	"bytes"
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/btxnode"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/btxnet"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/episode"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

func start(t *testing.T, options Options) (*Node, btxrpc.Options) {
	t.Helper()
	n, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(n)
	t.Cleanup(server.Close)
	return n, btxrpc.Options{URL: server.URL}
}

func connect(t *testing.T, rpc btxrpc.Options) *nodetest.Rig {
	t.Helper()
	client, err := btxnode.New(btxnode.Options{RPC: rpc, Address: wallet.Devnet(wallet.BTX), SaveDir: t.TempDir()})
	if err != nil {
		t.Fatal(err)
	}
	return nodetest.Start(t, client)
}

func TestClientMinesAcrossTheFork(t *testing.T) {
	const fork, last = 14, 16
	n, rpc := start(t, Options{BlockTime: time.Nanosecond, N: 16, EpisodeHeight: fork, Shape: episode.Toy()})
	rig := connect(t, rpc)
	for height := uint64(1); height <= last; height++ {
		job := rig.Job(height)
		if (job.Puzzle.Kind() == pow.Episode) != (height >= fork) {
			t.Fatalf("height %d has the rule %s", height, job.Puzzle)
		}
		nodetest.Win(t, job)
		<-job.Live.Done()
	}
	if got := n.Counts(); got != (pace.Counts{Accepted: last}) {
		t.Errorf("counts %+v", got)
	}
}

func TestDefaultRule(t *testing.T) {
	_, rpc := start(t, Options{})
	job := connect(t, rpc).Job(1)
	if job.Puzzle.String() != "product v3 n=512" || job.Puzzle.(pow.TwoStage).GateLimit() == pow.Max() {
		t.Errorf("the rule is %+v", job.Puzzle)
	}
	if _, err := New(Options{N: 100}); err == nil {
		t.Error("n = 100 passed")
	}
}

func TestBlocksOfTheDefaultSizes(t *testing.T) {
	if testing.Short() {
		t.Skip("the node checks at n = 512 by the reference")
	}
	_, rpc := start(t, Options{BlockTime: time.Nanosecond, EpisodeHeight: 2})
	rig := connect(t, rpc)
	for _, height := range []uint64{1, 2} {
		job := rig.Job(height)
		hit := nodetest.SolveWith(t, job, job.Nonces.Start, replay) // an unlucky search takes the reference a minute
		nodetest.Expect(t, job.Submit(t.Context(), hit), work.Accepted, "")
	}
}

func TestRigsGetHeadersOfTheirOwnAndOneWins(t *testing.T) {
	n, rpc := start(t, Options{BlockTime: time.Nanosecond, N: 16})
	first, second := connect(t, rpc).Job(1), connect(t, rpc).Job(1)
	if first.Puzzle == second.Puzzle {
		t.Fatal("two rigs search one header")
	}
	nodetest.Win(t, first)
	nodetest.Expect(t, second.Submit(t.Context(), nodetest.Solve(t, second, 0)), work.Stale, "another block")
	if got := n.Counts(); got != (pace.Counts{Accepted: 1, Stale: 1}) {
		t.Errorf("counts %+v", got)
	}
}

// forge mines the next block after changing its coinbase or header.
func forge(t *testing.T, n *Node, change func(*btxblock.Coinbase, *btx.Header)) btxblock.Block {
	t.Helper()
	tip, rule, dim := n.next()
	coinbase := btxblock.Coinbase{Height: rule.Height, Reward: btxblock.Output{Value: reward}}
	block := btxblock.Block{Count: 1, Header: btx.Header{Prev: btx.Hash(tip.Hash), Time: uint32(rule.ParentMTP + 1), Bits: tip.Target.Compact(), Dim: dim}}
	change(&coinbase, &block.Header)
	transaction, id := coinbase.Build()
	if block.Transactions = transaction; block.Header.Merkle == (btx.Hash{}) {
		block.Header.Merkle = id
	}
	return rule.Seal(block, nodetest.Solve(t, &work.Job{Puzzle: rule.Puzzle(block.Header), Target: tip.Target}, 0))
}

func submit(t *testing.T, n *Node, block btxblock.Block) string {
	t.Helper()
	reason, refusal := n.submit(t.Context(), block.Append(nil))
	if refusal != nil {
		t.Fatal(refusal)
	} else if reason == nil {
		return ""
	}
	return *reason
}

func TestBadBlocksAreRefusedByName(t *testing.T) {
	n, _ := start(t, Options{BlockTime: time.Nanosecond, N: 16})
	for want, change := range map[string]func(*btxblock.Coinbase, *btx.Header){
		"bad-cb-height":      func(c *btxblock.Coinbase, _ *btx.Header) { c.Height++ },
		"bad-cb-amount":      func(c *btxblock.Coinbase, _ *btx.Header) { c.Reward.Value++ },
		"bad-txnmrklroot":    func(_ *btxblock.Coinbase, h *btx.Header) { h.Merkle[0] = 1 },
		"bad-diffbits":       func(_ *btxblock.Coinbase, h *btx.Header) { h.Bits = pow.Max().Compact() },
		"bad-matmul-dim":     func(_ *btxblock.Coinbase, h *btx.Header) { h.Dim = 32 },
		"time-too-old":       func(_ *btxblock.Coinbase, h *btx.Header) { h.Time-- },
		"time-too-new":       func(_ *btxblock.Coinbase, h *btx.Header) { h.Time += 86400 },
		"prev-blk-not-found": func(_ *btxblock.Coinbase, h *btx.Header) { h.Prev[0]++ },
	} {
		if got := submit(t, n, forge(t, n, change)); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	sound := forge(t, n, func(*btxblock.Coinbase, *btx.Header) {})
	unproved := sound
	unproved.Header.Digest = btx.Hash{}
	if got := []string{submit(t, n, unproved), submit(t, n, sound), submit(t, n, sound)}; strings.Join(got, ",") != "high-hash,,duplicate" {
		t.Errorf("got %q", got)
	}
	if got := n.Counts(); got != (pace.Counts{Accepted: 1, Stale: 1, Duplicate: 1, Invalid: 8}) {
		t.Errorf("counts %+v", got)
	}
}

func FuzzRequest(f *testing.F) {
	for _, seed := range []string{
		`{"method":"getblocktemplate","params":[{"rules":["segwit"]}]}`, `{"id":[1],"method":"submitblock","params":["00"]}`,
		`{"method":"getblockheader"}`, `{"method":"stop"}`, `[`,
	} {
		f.Add([]byte(seed))
	}
	n, err := New(Options{N: 16})
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		w := httptest.NewRecorder()
		n.ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", bytes.NewReader(body)))
		var reply response
		if err := json.Unmarshal(w.Body.Bytes(), &reply); err != nil || (reply.Error == nil) != (w.Code == http.StatusOK) {
			t.Errorf("HTTP %d: %s", w.Code, w.Body)
		}
	})
}

func BenchmarkDevnetEpisode(b *testing.B) {
	puzzle := episode.Puzzle{Candidate: btx.Candidate{Seeds: btx.SeedsV3}, Shape: btxnet.Devnet().Shape}
	for b.Loop() {
		if _, err := puzzle.Digest(b.Context(), 0); err != nil {
			b.Fatal(err)
		}
	}
}
