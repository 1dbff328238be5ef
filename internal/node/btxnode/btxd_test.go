package btxnode

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/btxdtest"
	"btxminer/internal/testrig/nodetest"
	"btxminer/internal/testrig/testenv"
)

// A tour takes a real node through every rule, two blocks each, after a run of
// transcript blocks. A hundred of those give the wallet coins to spend.
type tour struct{ n, b, r, lead int }

func (tr tour) flags() []string {
	flags := []string{
		"-keypool=1", "-regtestmatmulrequireproductpayload=0", "-regtestmatmulltsealaspow=0", "-regtestdrltheight=2147483647",
		"-regtestmatmulprehashepsilonbitsupgradeheight=2", "-regtestmatmulprehashepsilonbitsupgrade=18",
	}
	for name, value := range map[string]int{
		"matmuldimension": tr.n, "matmultranscriptblocksize": tr.b, "matmulnoiserank": tr.r,
		"matmulproductdigestheight": tr.lead + 3, "matmulbindingheight": tr.lead + 3,
		"matmulnonceseedheight": tr.lead + 5, "matmulparentmtpseedheight": tr.lead + 7,
		"matmulv4height": tr.lead + 9, "rcheight": tr.lead + 9,
	} {
		flags = append(flags, fmt.Sprintf("-regtest%s=%d", name, value))
	}
	return flags
}

func (tr tour) run(t *testing.T) {
	btxd := btxdtest.Start(t, tr.flags()...)
	var address string
	btxd.Call("createwallet", nil, "miner")
	btxd.Call("getnewaddress", &address)
	rig := nodetest.Start(t, connect(t, Options{RPC: btxd.RPC, Address: address, ProductHeight: new(uint32(tr.lead + 3))}))

	rules := []string{"transcript v1", "product v1", "product v2", "product v3", "episode"}
	const firstSpendable = 102
	for height := 1; height <= tr.lead+2*len(rules); height++ {
		job := rig.Job(uint64(height))
		if rule := rules[max(0, height-tr.lead-1)/2]; !strings.HasPrefix(job.Puzzle.String(), rule) {
			t.Fatalf("height %d has the rule %s, want %s", height, job.Puzzle, rule)
		}
		if height >= firstSpendable { // it reaches the template after this one
			spendCoinbase(btxd, height-firstSpendable+1, address)
		}
		nodetest.Win(t, job)

		var best string
		var block struct{ Height, NTx int }
		btxd.Call("getbestblockhash", &best)
		if btxd.Call("getblock", &block, best); block.Height != height || height > firstSpendable && block.NTx < 2 {
			t.Fatalf("after block %d the tip is %+v", height, block)
		}
		if height > tr.lead {
			t.Logf("block %d accepted: %s, %d transactions", height, job.Puzzle, block.NTx)
		}
	}
	var balances struct{ Mine struct{ Immature float64 } }
	if btxd.Call("getbalances", &balances); balances.Mine.Immature == 0 {
		t.Error("the blocks did not pay the wallet")
	}
}

// spendCoinbase builds the transaction itself: the wallet's own choice of coins
// takes a minute, with its post-quantum keys.
func spendCoinbase(btxd *btxdtest.Node, height int, address string) {
	var hash, unsigned string
	var block struct {
		Tx []struct {
			TxID string
			Vout []struct{ Value float64 }
		}
	}
	btxd.Call("getblockhash", &hash, height)
	btxd.Call("getblock", &block, hash, 2)
	inputs := fmt.Sprintf(`[{"txid":%q,"vout":0}]`, block.Tx[0].TxID)
	outputs := fmt.Sprintf(`{%q:%.8f}`, address, block.Tx[0].Vout[0].Value-0.005)
	btxd.Call("createrawtransaction", &unsigned, json.RawMessage(inputs), json.RawMessage(outputs))
	var signed struct{ Hex string }
	btxd.Call("signrawtransactionwithwallet", &signed, unsigned)
	btxd.Call("sendrawtransaction", nil, signed.Hex)
}

func connect(t *testing.T, options Options) *Client {
	t.Helper()
	options.SaveDir = t.TempDir()
	client, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	return client
}

func TestBTXDAcceptsEveryRule(t *testing.T) {
	t.Run("with transactions", tour{64, 8, 4, 102}.run)
	t.Run("at n=512", tour{512, 16, 8, 0}.run)
	t.Run("at n=512 with transactions", func(t *testing.T) {
		testenv.Large(t)
		tour{512, 16, 8, 102}.run(t)
	})
}

func TestBTXDRefusesWhatItShould(t *testing.T) {
	btxd, address := btxdtest.Start(t), wallet.Devnet(wallet.BTX)
	stranger := btxrpc.Options{URL: btxd.RPC.URL, User: "me", Password: "wrong"}
	nodetest.Start(t, connect(t, Options{RPC: stranger, Address: address})).Fails("refused the RPC user", true)

	options := Options{RPC: btxd.RPC, Address: address}
	rig := nodetest.Start(t, connect(t, options))
	job, rival := rig.Job(1), nodetest.Start(t, connect(t, options)).Job(1)
	nodetest.Expect(t, job.Submit(t.Context(), pow.Hit{Nonce: nodetest.Miss(t, job)}), work.Invalid, "")
	nodetest.Win(t, job)
	nodetest.Win(t, rig.Job(2)) // between two blocks of one height, btxd draws lots
	nodetest.Expect(t, rival.Submit(t.Context(), nodetest.Solve(t, rival, 0)), work.Stale, "another block")
}

func TestBTXDRetiredPuzzleIsSatOut(t *testing.T) {
	btxd, address := btxdtest.Start(t, "-regtestmatmulv4height=2", "-regtestdrltheight=2", "-regtestrcheight=3", "-regtestmatmulltsealaspow=0"), wallet.Devnet(wallet.BTX)
	rig := nodetest.Start(t, connect(t, Options{RPC: btxd.RPC, Address: address}))
	nodetest.Win(t, rig.Job(1))
	rig.Idle(`"ENC-BMX4C-LT"`)
	btxd.Call("generatetoaddress", nil, 1, address)
	nodetest.Win(t, rig.Job(3))
}

func TestBTXDGetsBlocksAfterARestartOrFromAFile(t *testing.T) {
	btxd := btxdtest.Start(t)
	client := connect(t, Options{RPC: btxd.RPC, Address: wallet.Devnet(wallet.BTX)})
	job, verdict := nodetest.Start(t, client).Job(1), make(chan work.Verdict)
	hit := nodetest.Solve(t, job, 0)
	btxd.Stop()
	go func() { verdict <- job.Submit(t.Context(), hit) }()
	btxd.Resume()
	nodetest.Expect(t, <-verdict, work.Accepted, "")

	job = nodetest.Start(t, client).Job(2)
	exiting, exit := context.WithCancel(t.Context())
	exit()
	nodetest.Expect(t, job.Submit(exiting, nodetest.Solve(t, job, 0)), work.Unanswered, "saved as")
	paths, _ := filepath.Glob(filepath.Join(client.options.SaveDir, "*"))
	saved, _ := os.ReadFile(paths[0])
	var height int
	btxd.Call("submitblock", nil, strings.TrimSpace(string(saved)))
	if btxd.Call("getblockcount", &height); height != 2 {
		t.Errorf("the saved block left the chain at %d", height)
	}
}
