package kaspanode

import (
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
	"btxminer/internal/testrig/testenv"
)

// startKaspad runs a devnet node on loopback, whose one peer is given, and returns its
// client and its log. kaspad ignores --nolisten.
func startKaspad(t *testing.T, listen, peer string) (*Client, func() string) {
	binary := os.Getenv("KASPAD")
	if binary == "" {
		t.Skip("set KASPAD to the path of kaspanet/kaspad's binary to test against a real node")
	}
	dir, rpc := t.TempDir(), testenv.FreeAddress(t)
	output, err := os.Create(filepath.Join(dir, "output"))
	if err != nil {
		t.Fatal(err)
	}
	kaspad := exec.CommandContext(t.Context(), binary, "--devnet", "--appdir", dir, "--nodnsseed", "--outpeers=0", "--addpeer", peer,
		"--listen", listen, "--rpclisten", rpc, "--allow-submit-block-when-not-synced")
	kaspad.Env, kaspad.Stdout, kaspad.Stderr = []string{"HOME=" + dir}, output, output
	if err := kaspad.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = kaspad.Wait(), output.Close() })
	client, err := New(Options{URL: "grpc://" + rpc, Address: wallet.Devnet(wallet.Kaspa), SaveDir: dir})
	if err != nil {
		t.Fatal(err)
	}
	log := func() string {
		content, _ := os.ReadFile(output.Name())
		return string(content)
	}
	testenv.Await(t, "kaspad", func() bool { return strings.Contains(log(), "RPC Server listening") })
	return client, log
}

// mineUnsynced gives the chain a recent block, without which a node does not count as synced.
func mineUnsynced(t *testing.T, c *Client) {
	var answer struct{ Block json.RawMessage }
	if err := c.callOn(t.Context(), nil, "getBlockTemplate", templateRequest(c.address.Text), &answer); err != nil {
		t.Fatal(err)
	}
	first, err := parseTemplate(answer.Block)
	if err != nil {
		t.Fatal(err)
	}
	nodetest.Win(t, &work.Job{Puzzle: first.header.Puzzle(), Target: first.target, Submit: c.submitFunc(first)})
}

func TestKaspadAcceptsWhatTheMinerCounts(t *testing.T) {
	ours, theirs := testenv.FreeAddress(t), testenv.FreeAddress(t)
	client, log := startKaspad(t, ours, theirs)
	rig := nodetest.Start(t, client)
	rig.Idle("not synced")
	peer, _ := startKaspad(t, theirs, ours)
	mineUnsynced(t, client)

	const blocks = 30
	var job *work.Job
	var verdict work.Verdict
	for height := uint64(0); job == nil || height <= blocks; height = job.Height + 1 {
		job = rig.Job(height)
		verdict = job.Submit(t.Context(), nodetest.Solve(t, job, job.Nonces.Start))
		nodetest.Expect(t, verdict, work.Accepted, "")
		testenv.Await(t, "the node to name the block as we do", func() bool { return strings.Contains(log(), verdict.Block.Hash) })
	}
	job = rig.Job(blocks + 1)
	nodetest.Expect(t, job.Submit(t.Context(), pow.Hit{Nonce: nodetest.Miss(t, job)}), work.Invalid, "blockInvalid")
	ended, end := context.WithCancel(t.Context())
	end()
	t.Logf("the last block's fate: %+v", verdict.Block.Follow(ended))
	nodetest.Expect(t, job.Submit(ended, nodetest.Solve(t, job, 0)), work.Unanswered, "saved as")
	sending, stop := context.WithCancel(t.Context())
	defer stop()
	go client.SendSaved(sending)
	testenv.Await(t, "the node's count to be ours", func() bool { return strings.Count(log(), "via submitBlock") == 1+blocks+1 })
	nodetest.Start(t, peer).Job(blocks + 2) // they have reached the other node too
}
