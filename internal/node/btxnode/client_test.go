package btxnode

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"btxminer/internal/node"
	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/testrig/nodetest"
)

func TestFollowsEveryRuleOnOneConnection(t *testing.T) {
	f := newFake(t, "v1-transcript")
	f.options.ProductHeight = new(uint32(nodetest.RecordedProductHeight))
	_, rig := f.start()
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
	if f.logged("version=BTX:0.33.3") != 1 || f.logged("peers=8") != 1 {
		t.Errorf("the log has %s", &f.log)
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
	f.answer("getblocktemplate", starting, starting, refuse+"-10", string(r.Template))
	_, rig := f.start()
	rig.Idle("code -28")
	rig.Idle("code -10")
	rig.Job(0)
}

func TestAJobEndsWithItsNode(t *testing.T) {
	f := newFake(t, "v2-product")
	_, rig := f.start()
	job := rig.Job(0)
	f.answer("getblocktemplate", hangUp)
	if rig.Fails("closed the connection", false); job.Live.Err() == nil {
		t.Error("a job outlives its node")
	}
}

func TestHealthCallsCostNoWork(t *testing.T) {
	f := newFake(t, "v2-product")
	f.answer("getnetworkinfo", silence)
	_, rig := f.start()
	job := rig.Job(0)
	f.answer("getblockchaininfo", stopping)
	f.answer("getbestblockhash", stopping)
	before := f.called("getblockchaininfo")
	if f.await(func() bool { return f.called("getblockchaininfo") > before+1 }); job.Live.Err() != nil {
		t.Error("the job has ended")
	}
}

func TestOnlyTheTwoMiningCallsAreNeeded(t *testing.T) {
	f, next := newFake(t, "v2-product"), nodetest.Recorded(t, "v3-product-txs")
	for _, method := range []string{"getblockchaininfo", "getnetworkinfo", "getbestblockhash", "getblockheader", "getmatmulchallenge"} {
		f.answer(method, forbidden)
	}
	_, rig := f.start()
	job := rig.Job(0)
	f.answer("getblocktemplate", string(next.Template))
	rig.Job(job.Height + 1)
	f.answer("submitblock", `null`)
	nodetest.Win(t, job)
}

func TestANodeIsJudgedByItsOwnClock(t *testing.T) {
	f, r := newFake(t, "v2-product"), nodetest.Recorded(t, "v2-product")
	nodesClock := time.Now().Add(-3 * time.Hour).Unix()
	r.Template = regexp.MustCompile(`("curtime"|"node_time"): \d+`).ReplaceAll(r.Template, fmt.Appendf(nil, "$1: %d", nodesClock))
	f.replay(r)
	f.answer("getnetworkinfo", `{"subversion":"/BTX:0.35.0/","connections":8}`)
	f.options.RequireHealthy = true
	for age, stale := range map[int64]bool{60: false, 3600: true} {
		f.answer("getblockchaininfo", fmt.Sprintf(`{"chain":"main","blocks":4,"time":%d}`, nodesClock-age))
		client, err := New(f.options)
		if err != nil {
			t.Fatal(err)
		}
		client.address.Prefix = "btx"
		rig := nodetest.Start(t, client)
		if stale {
			rig.Idle("over 30 minutes old")
		} else if rig.Job(0); f.logged("this rig's clock is ahead") == 0 {
			t.Errorf("the log has %s", &f.log)
		}
		rig.Stop()
	}
}

func TestARepeatedTemplateIsNoNewJob(t *testing.T) {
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
		{"getblocktemplate", noLogin, "refused the RPC user or password", true},
		{"getblockchaininfo", `{"chain":"main"}`, `is for regtest, but the node is on chain "main", whose addresses start with btx1z`, true},
		{"getblockchaininfo", `{"chain":"\u001b[0m"}`, "not one of BTX's", true},
		{"getblocktemplate", stopping, `the node is stopping, starting or too busy to answer (HTTP 503 Service Unavailable "")`, false},
		{"getblockchaininfo", string(edit(r.ChainInfo, `"consensus"`, `"relay"`)), "without -matmulvalidation=relay", true},
		{"getblocktemplate", relaying, "without -matmulvalidation=relay", true},
		{"getblocktemplate", `null`, "malformed block template", false},
		{"getblocktemplate", `[1]`, "malformed answer to getblocktemplate", false},
		{"getblocktemplate", `{"height":`, "unexpected reply", false},
		{"getblocktemplate", string(edit(r.Template, `"bits": "`, `"bits": "\n\u001b`)), "malformed answer", false},
		{"getmatmulchallenge", `{"height":99}`, "template is for height 5 but its challenge for 99", false},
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
	type facts struct {
		node.Health
		info  btxrpc.ChainInfo
		guard btxrpc.Guard
	}
	for _, c := range []struct {
		change   func(*facts)
		want     string
		severity node.Severity
	}{
		{func(*facts) {}, "", node.Advisory},
		{func(f *facts) { f.info.Headers, f.Peers = 1, -1 }, "", node.Advisory},
		{func(f *facts) { f.info.Syncing, f.info.Headers = true, 9000 }, "still syncing", node.Unfit},
		{func(f *facts) { f.info.Syncing, f.Chain = true, "regtest" }, "syncing", node.Advisory},
		{func(f *facts) { f.Peers = 0 }, "no peers", node.Grave},
		{func(f *facts) { f.Peers, f.Chain = 0, "regtest" }, "no peers", node.Advisory},
		{func(f *facts) { f.TipTime = time.Now().Add(-time.Hour) }, "split", node.Grave},
		{func(f *facts) { f.info.Headers = 10 }, "lagging", node.Advisory},
		{func(f *facts) { f.guard.Healthy, f.guard.Reason = false, "local_tip_behind_peer_median" }, "behind", node.Grave},
		{func(f *facts) { f.guard.Healthy, f.guard.Reason = false, "insufficient_peer_consensus" }, "insufficient", node.Advisory},
		{func(f *facts) { f.guard.Healthy, f.TipTime = false, time.Now().Add(-time.Hour) }, "split", node.Grave},
	} {
		f := facts{Health: node.Health{Chain: "main", Peers: 8, TipTime: time.Now()}, guard: btxrpc.Guard{Enabled: true, Healthy: true}}
		c.change(&f)
		if got := diagnose(f.Health, f.info, f.guard); got.Severity != c.severity || !strings.Contains(got.Reason, c.want) || c.want == "" && got.Reason != "" {
			t.Errorf("got %+v; want %q, severity %v", got, c.want, c.severity)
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
	rig.Idle(node.Syncing.Reason)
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
		if outdated(version) != want {
			t.Errorf("%q: want %v", version, want)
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
