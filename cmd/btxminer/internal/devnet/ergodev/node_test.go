package ergodev

import (
	"net/http/httptest"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/ergonode"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

// start connects clients that ask for work only at first and after a solution.
func start(t *testing.T) (*Node, func() *nodetest.Rig) {
	n := New(Options{BlockTime: time.Nanosecond})
	server := httptest.NewServer(n)
	t.Cleanup(server.Close)
	return n, func() *nodetest.Rig {
		client, err := ergonode.New(ergonode.Options{URL: server.URL, Poll: time.Hour, SaveDir: t.TempDir()})
		if err != nil {
			t.Fatal(err)
		}
		return nodetest.Start(t, client)
	}
}

func TestClientMinesAtTheRealTableSize(t *testing.T) {
	n, connect := start(t)
	rig := connect()
	for block := range uint64(4) {
		job := rig.Job(firstHeight + block)
		if size := job.Puzzle.(autolykos.Puzzle).N; size != 1<<26 {
			t.Fatalf("N = %d", size)
		}
		nodetest.Win(t, job)
		<-job.Live.Done()
	}
	if got := n.Counts(); got != (pace.Counts{Accepted: 4}) {
		t.Errorf("counts %+v", got)
	}
}

func TestWrongAndLateSolutions(t *testing.T) {
	n, connect := start(t)
	first, second := connect().Job(0), connect().Job(0)
	if apart := first.Nonces.Start - second.Nonces.Start; min(apart, -apart) < 1<<32 {
		t.Errorf("two rigs start at %x and %x", first.Nonces.Start, second.Nonces.Start)
	}
	nodetest.Expect(t, first.Submit(t.Context(), pow.Hit{Nonce: nodetest.Miss(t, first)}), work.Invalid, "Invalid solution")
	nodetest.Win(t, first)

	// At this difficulty a late nonce may well solve the next block too.
	tip, late := n.chain.Tip(), nodetest.Solve(t, second, 0)
	for nodetest.Solve(t, &work.Job{Puzzle: puzzleAfter(tip), Target: tip.Target}, late.Nonce).Nonce == late.Nonce {
		late = nodetest.Solve(t, second, late.Nonce+1)
	}
	nodetest.Expect(t, second.Submit(t.Context(), late), work.Stale, "another block")
	if got := n.Counts(); got != (pace.Counts{Accepted: 1, Stale: 1, Invalid: 1}) {
		t.Errorf("counts %+v", got)
	}
}
