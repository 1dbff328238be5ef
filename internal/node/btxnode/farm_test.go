package btxnode

import (
	"context"
	"slices"
	"sync"
	"testing"
	"time"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/btxdtest"
	"btxminer/internal/testrig/nodetest"
)

// mineInTurn has each of so many rigs' blocks follow one another. It returns, sorted,
// how long each block took to its verdict, and from its submission to the last rig's new job.
func mineInTurn(t *testing.T, rpc btxrpc.Options, count, blocks int) (verdicts, spreads []time.Duration) {
	rigs, jobs := make([]*nodetest.Rig, count), make([]*work.Job, count)
	for i := range rigs {
		rigs[i] = nodetest.Start(t, connect(t, Options{RPC: rpc, Address: wallet.Devnet(wallet.BTX)}))
	}
	await := func(height uint64) {
		for i, rig := range rigs {
			jobs[i] = rig.Job(height)
		}
	}
	await(1)
	for block := range blocks {
		job := jobs[block%count]
		hit := nodetest.Solve(t, job, 0)
		time.Sleep(time.Second + time.Duration(block)*13*time.Millisecond) // out of step with the polls
		began := time.Now()
		nodetest.Expect(t, job.Submit(t.Context(), hit), work.Accepted, "")
		verdicts = append(verdicts, time.Since(began))
		await(job.Height + 1)
		spreads = append(spreads, time.Since(began))
	}
	slices.Sort(verdicts)
	slices.Sort(spreads)
	t.Logf("%d rigs: verdict in %v (median) and %v (most); all on the new parent in %v and %v",
		count, verdicts[blocks/2], verdicts[blocks-1], spreads[blocks/2], spreads[blocks-1])
	return verdicts, spreads
}

func TestBTXDServesFortyRigs(t *testing.T) {
	const blocks = 12
	btxd := btxdtest.Start(t, "-rpcthreads=16")
	verdicts, spreads := mineInTurn(t, btxd.RPC, 40, blocks)
	var height int
	if btxd.Call("getblockcount", &height); height != blocks || verdicts[blocks-1] > time.Second || spreads[blocks-1] > time.Second {
		t.Errorf("the chain has %d blocks; verdicts %v, new parents %v", height, verdicts, spreads)
	}
}

func TestBTXDTellsALoneRigOfOthersBlocks(t *testing.T) {
	const blocks = 12
	verdicts, spreads := mineInTurn(t, btxdtest.Start(t).RPC, 2, blocks)
	if late := spreads[blocks/2] - verdicts[blocks/2]; late > 100*time.Millisecond {
		t.Errorf("a rig hears of a block %v after the node has it", late)
	}
}

func TestBTXDWithAWhitelist(t *testing.T) {
	// The login is "rig" and "password", in the form of btxd's rpcauth.
	btxd := btxdtest.Start(t, "-rpcauth=rig:salt$84ec44c7d6fc41917953a1dafca3c7d7856f7a9d0328b991b76f0d36be1224b9", "-rpcwhitelistdefault=0", "-rpcwhitelist=rig:getblocktemplate,submitblock")
	mineInTurn(t, btxrpc.Options{URL: btxd.RPC.URL, User: "rig", Password: "password"}, 2, 4)
}

// Two rigs find a block at every height, and the chain goes on from either.
func TestBTXDPaysForJustTheBlocksThatAreCounted(t *testing.T) {
	const heights = 30
	btxd := btxdtest.Start(t)
	options := Options{RPC: btxd.RPC, Address: wallet.Devnet(wallet.BTX)}
	rigs := []*nodetest.Rig{nodetest.Start(t, connect(t, options)), nodetest.Start(t, connect(t, options))}
	following, stop := context.WithCancel(t.Context())
	defer stop()
	var followers sync.WaitGroup
	counted, sideBlocks := make(chan string, 2*heights), 0
	for height := uint64(1); height <= heights; height++ {
		for _, job := range []*work.Job{rigs[0].Job(height), rigs[1].Job(height)} {
			verdict := job.Submit(t.Context(), nodetest.Solve(t, job, 0))
			if verdict.Block.Settle != nil {
				sideBlocks++
			}
			followers.Go(func() {
				if verdict.Block.Settle != nil {
					verdict = verdict.Block.Settle(following)
				}
				if verdict.Outcome == work.Accepted && verdict.Block.Follow(following).Standing != work.Orphaned {
					counted <- verdict.Block.Hash
				}
			})
		}
	}
	btxd.Call("generatetoaddress", nil, 6, options.Address)
	followers.Wait()
	close(counted)
	var ours, chain []string
	for hash := range counted {
		ours = append(ours, hash)
	}
	for height := 1; height <= heights; height++ {
		var hash string
		btxd.Call("getblockhash", &hash, height)
		chain = append(chain, hash)
	}
	slices.Sort(ours)
	if slices.Sort(chain); !slices.Equal(ours, chain) || sideBlocks == 0 {
		t.Errorf("with %d side blocks, %d were counted and the chain has %d", sideBlocks, len(ours), len(chain))
	}
	t.Logf("%d side blocks", sideBlocks)
}
