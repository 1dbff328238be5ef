package kaspadev

import (
	"context"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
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
	"btxminer/internal/testrig/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// overBoth runs a test on a new node for each protocol. Its clients save blocks in one directory.
func overBoth(t *testing.T, test func(t *testing.T, n *Node, connect func() (*kaspanode.Client, *nodetest.Rig))) {
	for _, scheme := range []string{"ws", "grpc"} {
		t.Run(scheme, func(t *testing.T) {
			n, dir := New(Options{BlockTime: time.Nanosecond}), t.TempDir()
			server := httptest.NewUnstartedServer(n)
			server.Config.Protocols = new(http.Protocols)
			server.Config.Protocols.SetHTTP1(true)
			server.Config.Protocols.SetUnencryptedHTTP2(true)
			server.Start()
			t.Cleanup(server.Close)
			test(t, n, func() (*kaspanode.Client, *nodetest.Rig) {
				url := strings.Replace(server.URL, "http", scheme, 1)
				client, err := kaspanode.New(kaspanode.Options{URL: url, Address: wallet.Devnet(wallet.Kaspa) + ".rig", SaveDir: dir})
				if err != nil {
					t.Fatal(err)
				}
				return client, nodetest.Start(t, client)
			})
		})
	}
}

func TestASavedBlockIsSentLaterAndFollowed(t *testing.T) {
	overBoth(t, func(t *testing.T, n *Node, connect func() (*kaspanode.Client, *nodetest.Rig)) {
		client, rig := connect()
		job := rig.Job(1)
		rig.Stop()
		exiting, exit := context.WithCancel(t.Context())
		exit()
		nodetest.Expect(t, job.Submit(exiting, nodetest.Solve(t, job, 0)), work.Unanswered, "saved as")
		ctx, stop := context.WithCancel(t.Context())
		var sending sync.WaitGroup
		sending.Go(func() { client.SendSaved(ctx) })
		testenv.Await(t, "the saved block", func() bool { return n.Counts().Accepted == 1 })
		stop()
		sending.Wait()

		_, rig = connect()
		job = rig.Job(2)
		block := job.Submit(t.Context(), nodetest.Solve(t, job, 0)).Block
		if fate := block.Follow(ctx); fate.Standing != work.Unconfirmed || fate.Reason != "" {
			t.Errorf("a young blue block is %+v", fate)
		}
	})
}

func TestClientMines(t *testing.T) { overBoth(t, mineFiveBlocks) }

func mineFiveBlocks(t *testing.T, n *Node, connect func() (*kaspanode.Client, *nodetest.Rig)) {
	_, rig := connect()
	for height := range uint64(5) {
		job := rig.Job(height + 1)
		nodetest.Win(t, job)
		<-job.Live.Done()
	}
	if got := n.Counts(); got != (pace.Counts{Accepted: 5}) {
		t.Errorf("counts %+v", got)
	}
}

func TestRigsNeverOverlapAndParallelBlocksCount(t *testing.T) { overBoth(t, mineInParallel) }

func mineInParallel(t *testing.T, n *Node, connect func() (*kaspanode.Client, *nodetest.Rig)) {
	_, rig := connect()
	_, other := connect()
	first, second := other.Job(1), rig.Job(1)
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
