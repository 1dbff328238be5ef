package kaspadev

import (
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"btxminer/cmd/btxminer/internal/devnet/pace"
	"btxminer/internal/node/kaspanode"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func start(t *testing.T) (*Node, func() *nodetest.Rig) {
	n := New(Options{BlockTime: time.Nanosecond})
	server := httptest.NewServer(n)
	t.Cleanup(server.Close)
	return n, func() *nodetest.Rig {
		url := strings.Replace(server.URL, "http", "ws", 1)
		client, err := kaspanode.New(kaspanode.Options{URL: url, Address: wallet.Devnet(wallet.Kaspa) + ".rig", SaveDir: t.TempDir()})
		if err != nil {
			t.Fatal(err)
		}
		return nodetest.Start(t, client)
	}
}

func TestClientMines(t *testing.T) {
	n, connect := start(t)
	rig := connect()
	for height := range uint64(5) {
		job := rig.Job(height + 1)
		nodetest.Win(t, job)
		<-job.Live.Done()
	}
	if got := n.Counts(); got != (pace.Counts{Accepted: 5}) {
		t.Errorf("counts %+v", got)
	}
}

func TestRigsNeverOverlapAndParallelBlocksCount(t *testing.T) {
	n, connect := start(t)
	rig := connect()
	first, second := connect().Job(1), rig.Job(1)
	if first.Puzzle.(kheavyhash.Puzzle).PrePowHash == second.Puzzle.(kheavyhash.Puzzle).PrePowHash {
		t.Fatal("two rigs search one header")
	}
	nodetest.Win(t, first)
	rig.Stop() // the block must find its own way
	nodetest.Win(t, second)
	nodetest.Win(t, second)
	nodetest.Expect(t, second.Submit(t.Context(), pow.Hit{Nonce: nodetest.Miss(t, second)}), work.Invalid, "blockInvalid")
	if got := n.Counts(); got != (pace.Counts{Accepted: 2, Duplicate: 1, Invalid: 1}) {
		t.Errorf("counts %+v", got)
	}
}

func TestMemoryOfBlocksIsBounded(t *testing.T) {
	n := New(Options{})
	for i := range 3 * remembered {
		n.remember(pow.Bytes32{byte(i), byte(i >> 8)})
	}
	if len(n.seen) != remembered {
		t.Errorf("%d blocks are remembered", len(n.seen))
	}
}
