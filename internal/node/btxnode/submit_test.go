package btxnode

import (
	"context"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

const (
	anotherTip = `"00000000000000000000000000000000000000000000000000000000000000aa"`
	onChain    = `{"confirmations":2}`
	offChain   = `{"confirmations":-1}`
)

func (f *fake) savedBlocks() []string {
	paths, _ := filepath.Glob(filepath.Join(f.options.SaveDir, "*"))
	return paths
}

func TestVerdicts(t *testing.T) {
	for _, c := range []struct {
		name            string
		submit, headers []string
		outcome         work.Outcome
		reason          string
	}{
		{"accepted", []string{`null`}, []string{onChain}, work.Accepted, "block "},
		{"sibling of the tip", []string{`null`}, []string{offChain}, work.Stale, "another block"},
		{"inconclusive", []string{`"inconclusive"`}, []string{refuse + "-5"}, work.Stale, "another block"},
		{"taken, then silence", []string{`null`}, []string{hangUp}, work.Accepted, "unchecked"},
		{"answer lost", []string{hangUp, `"duplicate"`}, []string{onChain}, work.Accepted, "block "},
		{"node restarts", []string{hangUp, noLogin, starting, `null`}, []string{onChain}, work.Accepted, "block "},
		{"wrong digest", []string{`"high-hash"`}, nil, work.Invalid, "high-hash: the node may not want the product digest here; --product-height"},
		{"no product", []string{`"missing-product-payload"`}, nil, work.Invalid, "missing"},
		{"greedy", []string{`"bad-cb-amount\n"`}, nil, work.Refused, "bad-cb-amount "},
		{"orphan", []string{`"prev-blk-not-found"`}, nil, work.Stale, "prev-blk"},
		{"undecodable", []string{refuse + "-22"}, nil, work.Refused, "code -22"},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			f := newFake(t, "v2-product")
			_, rig := f.start()
			job := rig.Job(0)
			rig.Stop() // delivery must not depend on Run
			f.answer("submitblock", c.submit...)
			f.answer("getbestblockhash", anotherTip)
			f.answer("getblockheader", c.headers...)
			nodetest.Expect(t, job.Submit(t.Context(), nodetest.Solve(t, job, 0)), c.outcome, c.reason)
			if f.called("submitblock") != len(c.submit) || len(f.savedBlocks()) > 0 {
				t.Errorf("sent %d times, leaving %v", f.called("submitblock"), f.savedBlocks())
			}
		})
	}
}

func TestVerdictWaitsUntilTheNodeHasVerified(t *testing.T) {
	f := newFake(t, "rc-toy")
	f.answer("submitblock", `"inconclusive"`)
	f.answer("getblockheader", offChain, offChain, onChain)
	_, rig := f.start()
	if nodetest.Win(t, rig.Job(0)); f.called("submitblock") != 1 {
		t.Errorf("a node that was verifying the block was sent it %d times", f.called("submitblock"))
	}
}

func TestBlockIsSavedWhenNoVerdictComes(t *testing.T) {
	for reason, interrupt := range map[string]func(*fake, context.CancelFunc){
		"the miner stopped":  func(_ *fake, exit context.CancelFunc) { exit() },
		"the chain moved on": func(f *fake, _ context.CancelFunc) { f.replay(nodetest.Recorded(t, "rc-toy")) },
	} {
		f := newFake(t, "v2-product")
		f.answer("submitblock", hangUp)
		_, rig := f.start()
		job, verdict := rig.Job(0), make(chan work.Verdict)
		hit := nodetest.Solve(t, job, 0)
		ctx, exit := context.WithCancel(t.Context())
		defer exit()
		go func() { verdict <- job.Submit(ctx, hit) }()
		f.await(func() bool { return f.called("submitblock") > 1 })
		interrupt(f, exit)
		nodetest.Expect(t, <-verdict, work.Unanswered, reason)

		content, _ := os.ReadFile(f.savedBlocks()[0])
		raw, _ := hex.DecodeString(strings.TrimSpace(string(content)))
		if block, err := btxblock.Parse(raw); err != nil || block.Header.Digest.Number() != hit.Digest || len(block.Product) != 64*64 {
			t.Errorf("the saved block is not the found one: %v", err)
		}
		if f.logged("btx-cli -stdin submitblock <") != 1 || f.logged("s3cret") > 0 {
			t.Error("the log does not say how to send it, or shows the password")
		}
	}
}

func TestAnAcceptedBlockIsFollowed(t *testing.T) {
	const tied, passed = `{"blocks":5}`, `{"blocks":6}`
	for _, c := range []struct {
		name            string
		chains, headers []string
		stop            bool
		want            work.Standing
	}{
		{"buried", []string{passed}, []string{onChain, hangUp, `{"confirmations":5}`, `{"confirmations":6}`}, false, work.Confirmed},
		{"replaced", []string{tied, passed}, []string{`{"confirmations":1}`, offChain}, false, work.Orphaned},
		{"forgotten", []string{passed}, []string{refuse + "-5"}, false, work.Orphaned},
		{"wins its tie", []string{tied, passed}, []string{offChain, `{"confirmations":6}`}, false, work.Confirmed},
		{"node starts afresh", []string{starting, `{"blocks":1}`, passed}, []string{offChain, `{"confirmations":6}`}, false, work.Confirmed},
		{"young at the exit", []string{passed}, []string{onChain}, true, work.Unconfirmed},
		{"off the chain at the exit", []string{tied}, []string{offChain}, true, work.Orphaned},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			f := newFake(t, "v2-product")
			_, rig := f.start()
			job := rig.Job(0)
			rig.Stop() // following must not depend on Run
			f.answer("submitblock", `null`)
			f.answer("getblockheader", onChain)
			hit := nodetest.Solve(t, job, 0)
			block := job.Submit(t.Context(), hit).Block
			if sibling := job.Submit(t.Context(), hit); sibling.Outcome != work.Expired || sibling.Block.Hash != block.Hash || sibling.Block.Follow != nil {
				t.Errorf("a block that is not sent gets %+v", sibling)
			}
			f.answer("getblockchaininfo", c.chains...)
			f.answer("getblockheader", c.headers...)
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			if c.stop {
				stop()
			}
			if got := block.Follow(ctx); got.Standing != c.want || len(got.Hash) != 64 || f.called("getblockheader") != 1+len(c.headers) {
				t.Errorf("got %+v after %d looks", got, f.called("getblockheader")-1)
			}
		})
	}
}

func TestASideBlockThatWinsLaterIsAccepted(t *testing.T) {
	for want, last := range map[work.Outcome]string{work.Accepted: onChain, work.Stale: offChain} {
		f := newFake(t, "v2-product")
		_, rig := f.start()
		job := rig.Job(0)
		rig.Stop()
		f.answer("submitblock", `"inconclusive"`)
		f.answer("getbestblockhash", anotherTip)
		f.answer("getblockheader", offChain, offChain, last)
		f.answer("getblockchaininfo", `{"blocks":5}`, `{"blocks":6}`, `{"blocks":10}`)
		side := job.Submit(t.Context(), nodetest.Solve(t, job, 0)).Block
		if final := side.Settle(t.Context()); final.Outcome != want || (final.Block.Follow != nil) != (want == work.Accepted) {
			t.Errorf("got %+v, want %s", final, want)
		}
	}
}
