package ergonode

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

var winnerID = strings.Repeat("ab", 32)

// grow shows a chain whose block at the candidate's height has the given nonce.
func (f *fake) grow(winningNonce, confirmations int) {
	chain := map[string]string{"/blocks/" + winnerID + "/header": fmt.Sprintf(`200 {"powSolutions":{"n":"%016x","d":0}}`, winningNonce)}
	for i := range 10 {
		ids := "[]"
		if i < confirmations {
			ids = fmt.Sprintf(`["%s","%064d"]`, winnerID, 0)
		}
		chain[fmt.Sprint("/blocks/at/", 614400+i)] = "200 " + ids
	}
	f.chain.Store(&chain)
}

func TestAnAcceptedSolutionIsFollowed(t *testing.T) {
	stopped, stop := context.WithCancel(t.Context())
	stop()
	f := start(t, candidate)
	f.grow(nonce, 1)
	f.verdicts <- "200 {}"
	block := (<-submit(t.Context(), f.rig.Job(0))).Block
	if block.Hash != winnerID {
		t.Errorf("the block is %q", block.Hash)
	}
	for _, c := range []struct {
		nonce, confirmations int
		ctx                  context.Context
		want                 work.Standing
	}{
		{nonce, 6, t.Context(), work.Confirmed}, {nonce, 5, stopped, work.Unconfirmed}, {nonce, 0, stopped, work.Unconfirmed},
		{nonce + 1, 2, t.Context(), work.Orphaned}, {nonce + 1, 1, stopped, work.Orphaned},
	} {
		f.grow(c.nonce, c.confirmations)
		if got := block.Follow(c.ctx); got.Standing != c.want || got.Hash != winnerID {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
	if f.chain.Store(nil); block.Follow(t.Context()).Standing != work.Unconfirmed {
		t.Error("a server with no chain to show has given a fate")
	}
}

func TestASavedSolutionIsSentOnlyIfItSolvesTheCandidate(t *testing.T) {
	for _, c := range []struct {
		name, candidate string
		winner, posts   int
		kept            bool
	}{
		{"in time", candidate, nonce, 1, false},
		{"another message", edited("548c", "1111"), nonce, 0, true},
		{"too late", edited("614400", "614406"), nonce + 1, 0, true},
		{"taken before the exit", edited("614400", "614406"), nonce, 0, false},
	} {
		f := start(t, c.candidate)
		kept := nodetest.SavedBlock(t, f.saveDir)
		f.grow(c.winner, 6)
		f.verdicts <- "200 {}"
		if f.client.SendSaved(t.Context()); len(f.solutions) != c.posts || kept() != c.kept {
			t.Errorf("%s: %d posts, kept: %v", c.name, len(f.solutions), kept())
		} else if c.posts > 0 && <-f.solutions+"\n" != "application/json "+nodetest.SavedContent(t) {
			t.Errorf("%s: another solution was posted", c.name)
		}
	}
}
