package btxnode

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/testrig/nodetest"
)

func TestFollowsEveryRuleOnOneConnection(t *testing.T) {
	f := newFake(t, "v1-transcript")
	f.options.ProductHeight = new(uint32(nodetest.RecordedProductHeight))
	client, rig := f.start()
	job := rig.Job(0)
	rules := []string{job.Puzzle.String()}
	if p := job.Puzzle.(m31.Puzzle); p.Header.Merkle == [32]byte{} || p.GateBits != 18 || !job.Solo || job.Target.Compact() != 0x207fffff {
		t.Errorf("job %+v", job)
	}
	for _, name := range nodetest.RecordingNames()[1:] {
		f.replay(nodetest.Recorded(t, name))
		<-job.Live.Done()
		job = rig.Job(job.Height + 1)
		rules = append(rules, job.Puzzle.String())
	}
	if got := strings.Join(rules, ", "); got != "transcript v1 n=64, product v1 n=64, product v2 n=64, product v3 n=64, episode 1×2 d=32" {
		t.Error(got)
	}
	if status, _ := client.Status(); status.Version != "BTX:0.33.3" || status.Peers != 8 || status.Height < 129 || f.logged("tip_age") != 1 {
		t.Errorf("status %+v", status)
	}
	if rig.Stop(); job.Live.Err() == nil {
		t.Error("a job outlives Run")
	}
}

func TestNewTransactionsLeaveTheOldJobAlive(t *testing.T) {
	f, r := newFake(t, "v2-product"), nodetest.Recorded(t, "v2-product")
	_, rig := f.start()
	first := rig.Job(0)
	r.Template = edit(r.Template, `"longpollid": "`, `"longpollid": "new", "x": "`)
	f.replay(r)
	if second := rig.Job(0); first.Live.Err() != nil || second.Puzzle == first.Puzzle || second.ID == first.ID {
		t.Errorf("after %+v came %+v", first, second)
	}
	if calls := f.called("getmatmulchallenge"); calls != 1 {
		t.Errorf("%d challenges were fetched for one height", calls)
	}
}

func TestMiningResumesAfterAnUnknownRule(t *testing.T) {
	f, retired := newFake(t, "v2-product"), nodetest.Recorded(t, "v3-product-txs")
	_, rig := f.start()
	job := rig.Job(0)
	retired.Template = edit(retired.Template, `"n": 64`, `"n": 256, "encoding_profile": "ENC-BMX4C-LT"`)
	f.replay(retired)
	if rig.Idle(`block 111: this version does not know the proof of work "ENC-BMX4C-LT"`); job.Live.Err() == nil {
		t.Error("the old job lives on")
	}
	f.replay(nodetest.Recorded(t, "rc-toy"))
	rig.Job(130)
}

func TestWaitsForANodeThatIsNotReady(t *testing.T) {
	f, r := newFake(t, "v2-product"), nodetest.Recorded(t, "v2-product")
	f.answer("getblockchaininfo", starting, starting, string(r.ChainInfo))
	f.answer("getblocktemplate", refuse+"-10", string(r.Template))
	_, rig := f.start()
	rig.Idle("code -28")
	rig.Idle("code -10")
	rig.Job(0)
}

func TestHeartbeatCatchesADeadLongPoll(t *testing.T) {
	f := newFake(t, "v2-product")
	_, rig := f.start()
	rig.Job(0)
	f.await(func() bool { return f.called("long poll") > 0 })
	f.replayUnannounced(nodetest.Recorded(t, "rc-toy"))
	job := rig.Job(130)
	f.answer("getblockchaininfo", hangUp)
	if rig.Fails("closed the connection", false); job.Live.Err() == nil {
		t.Error("a job outlives its node")
	}
}

func TestNodeWithoutLongPollsIsPolled(t *testing.T) {
	f, r := newFake(t, "v2-product"), nodetest.Recorded(t, "v2-product")
	f.answer("getblocktemplate", string(edit(r.Template, "longpollid", "x")))
	_, rig := f.start()
	rig.Job(0)
	f.await(func() bool { return f.called("getblocktemplate") > 3 })
	f.replay(nodetest.Recorded(t, "rc-toy"))
	if job := rig.Job(0); job.ID != "130.2" {
		t.Errorf("a repeated template made job %s", job.ID)
	}
}

func TestEachFaultHasOneClearMessage(t *testing.T) {
	r := nodetest.Recorded(t, "v2-product")
	for _, c := range []struct {
		method, answer, want string
		settings             bool
	}{
		{"getblockchaininfo", noLogin, "refused the RPC user or password", true},
		{"getblockchaininfo", `{"chain":"main"}`, `is for regtest, but the node is on chain "main", whose addresses start with btx1z`, true},
		{"getblockchaininfo", `{"chain":"\u001b[0m"}`, "not one of BTX's", true},
		{"getblockchaininfo", stopping, `the node is stopping, starting or too busy to answer (HTTP 503 Service Unavailable "")`, false},
		{"getblockchaininfo", string(edit(r.ChainInfo, `"consensus"`, `"relay"`)), "without -matmulvalidation=relay", true},
		{"getblocktemplate", relaying, "without -matmulvalidation=relay", true},
		{"getblocktemplate", `null`, "malformed block template", false},
		{"getblocktemplate", `[1]`, "malformed answer to getblocktemplate", false},
		{"getblocktemplate", `{"height":`, "unexpected reply", false},
		{"getblocktemplate", string(edit(r.Template, `"bits": "`, `"bits": "\n\u001b`)), "malformed answer", false},
		{"getmatmulchallenge", `{"height":99}`, "template is for height 5 but its challenge for 99", false},
		{"getmatmulchallenge", refuse + "-32601", "getmatmulchallenge: the node answered", false},
	} {
		f := newFake(t, "v2-product")
		f.answer(c.method, c.answer)
		_, rig := f.start()
		rig.Fails(c.want, c.settings)
	}
}

func TestUnreachableNode(t *testing.T) {
	f := newFake(t, "v2-product")
	f.Close()
	_, rig := f.start()
	rig.Fails("connection to "+f.Listener.Addr().String()+" failed", false)
}

func TestAddressIsCheckedBeforeConnecting(t *testing.T) {
	_, err := New(Options{RPC: btxrpc.Options{URL: "http://node.invalid"}, Address: wallet.Devnet(wallet.Kaspa)})
	if !strings.Contains(fmt.Sprint(err), "must start with btx1z") {
		t.Error(err)
	}
}

func TestDiagnosis(t *testing.T) {
	now := time.Unix(2e9, 0)
	for _, c := range []struct {
		change func(*checkup, *btxrpc.Guard)
		want   string
		grave  bool
	}{
		{func(*checkup, *btxrpc.Guard) {}, "<nil>", false},
		{func(c *checkup, _ *btxrpc.Guard) { c.behind, c.Peers = 1, -1 }, "<nil>", false},
		{func(c *checkup, _ *btxrpc.Guard) { c.syncing, c.behind = true, 9000 }, "still syncing", true},
		{func(c *checkup, _ *btxrpc.Guard) { c.syncing, c.chain.Name = true, "regtest" }, "syncing", false},
		{func(c *checkup, _ *btxrpc.Guard) { c.Peers = 0 }, "no peers", true},
		{func(c *checkup, _ *btxrpc.Guard) { c.Peers, c.chain.Name = 0, "regtest" }, "no peers", false},
		{func(c *checkup, _ *btxrpc.Guard) { c.TipTime = now.Add(-time.Hour) }, "split", true},
		{func(c *checkup, _ *btxrpc.Guard) { c.behind = 10 }, "lagging", false},
		{func(_ *checkup, g *btxrpc.Guard) { g.Healthy, g.Reason = false, "local_tip_behind_peer_median" }, "behind", true},
		{func(_ *checkup, g *btxrpc.Guard) { g.Healthy, g.Reason = false, "insufficient_peer_consensus" }, "insufficient", false},
		{func(c *checkup, g *btxrpc.Guard) { g.Healthy, c.TipTime = false, now.Add(-time.Hour) }, "split", true},
	} {
		health := checkup{Status: Status{Peers: 8, TipTime: now}, chain: btxrpc.Chain{Name: "main"}}
		guard := btxrpc.Guard{Enabled: true, Healthy: true}
		c.change(&health, &guard)
		if grave, trouble := health.diagnose(guard, now); grave != c.grave || !strings.Contains(fmt.Sprint(trouble), c.want) {
			t.Errorf("got %v, grave %v; want %q, grave %v", trouble, grave, c.want, c.grave)
		}
	}
}

func TestLaggingNodeWarnsOnceOrYields(t *testing.T) {
	sound := nodetest.Recorded(t, "v2-product")
	lagging := sound
	lagging.Template = edit(sound.Template, `"longpollid": "`, `"chain_guard": {"enabled": true, "healthy": false, "reason": "peer_tip_hash_mismatch"}, "longpollid": "1`)

	f := newFake(t, "v2-product")
	f.replay(lagging)
	_, rig := f.start()
	rig.Job(0)
	if f.await(func() bool { return f.called("getnetworkinfo") > 3 }); f.logged("level=WARN") != 1 {
		t.Errorf("%d warnings", f.logged("level=WARN"))
	}
	rig.Stop()

	f.options.RequireHealthy = true
	_, rig = f.start()
	rig.Idle("peer_tip_hash_mismatch")
	f.replay(nodetest.Recorded(t, "rc-toy"))
	rig.Job(130)
}

func TestSyncingNodeGivesNoWork(t *testing.T) {
	f := newFake(t, "v2-product")
	f.answer("getblockchaininfo", `{"chain":"regtest","blocks":4,"headers":5000,"initialblockdownload":true}`)
	_, rig := f.start()
	rig.Idle(errSyncing.Error())
}

func TestStaleNodeGivesNoWorkUntilItCatchesUp(t *testing.T) {
	f, r := newFake(t, "v2-product"), nodetest.Recorded(t, "v2-product")
	f.answer("getblockchaininfo", string(edit(r.ChainInfo, `"chain"`, `"is_stale": true, "chain"`)))
	_, rig := f.start()
	rig.Idle("is_stale")
	f.replay(r)
	rig.Job(0)
}

func TestOldReleasesAreFoundOutOnMainnet(t *testing.T) {
	for version, want := range map[string]bool{
		"BTX:0.33.3": true, "BTX:0.33.4.2": true, "BTX:0.34.9(comment)": true, "BTX:0.34.13": true,
		"BTX:0.34.14": false, "BTX:0.35.0": false, "BTX:1.0.0": false, "": false, "btxminer-devnet": false,
	} {
		for _, chain := range []string{"main", "regtest"} {
			if got := (checkup{Status: Status{Version: version}, chain: btxrpc.Chain{Name: chain}}).outdated(); got != (want && chain == "main") {
				t.Errorf("%q on %s: got %v", version, chain, got)
			}
		}
	}
	f := newFake(t, "v2-product")
	f.answer("getblockchaininfo", fmt.Sprintf(`{"chain":"main","time":%d}`, time.Now().Unix()))
	for _, backup := range []bool{false, true} {
		client, err := New(f.options)
		if err != nil {
			t.Fatal(err)
		}
		client.address.Prefix, client.options.RequireHealthy = "btx", backup
		rig := nodetest.Start(t, client)
		if backup {
			rig.Idle("older than 0.34.14")
		} else if rig.Job(0); f.logged("older than 0.34.14") != 1 {
			t.Error("there is no warning")
		}
		rig.Stop()
	}
}
