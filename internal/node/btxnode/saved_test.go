package btxnode

import (
	"strings"
	"testing"
	"time"

	"btxminer/internal/testrig/nodetest"
)

func TestASavedBlockIsSentWhileItCanCount(t *testing.T) {
	const buried = `{"confirmations":6}`
	for _, c := range []struct {
		name           string
		chains         []string
		submit, header string // an empty submit must not be called
		kept           bool
		log            string
	}{
		{"in time", []string{hangUp, starting, `{"blocks":4}`}, `null`, buried, false, "block confirmed"},
		{"node catches up", []string{`{"blocks":1,"headers":4}`, `{"blocks":4}`}, `null`, buried, false, `height=5 hash=`},
		{"loses a tie", []string{`{"blocks":5}`, `{"blocks":10}`}, `null`, offChain, true, "saved block stale"},
		{"taken before the exit", []string{`{"blocks":20}`}, "", buried, false, "saved block accepted"},
		{"too late", []string{`{"blocks":6}`}, "", refuse + "-5", true, "no longer count"},
		{"another chain's", []string{`{"blocks":4}`}, `"prev-blk-not-found"`, "", true, "prev-blk-not-found"},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := newFake(t, "v2-product")
			kept := nodetest.SavedBlock(t, f.options.SaveDir)
			f.answer("getblockchaininfo", c.chains...)
			f.answer("submitblock", c.submit)
			f.answer("getbestblockhash", anotherTip)
			f.answer("getblockheader", c.header)
			client, err := New(f.options)
			if err != nil {
				t.Fatal(err)
			}
			client.pace.follow = time.Millisecond
			client.SendSaved(t.Context())
			if f.called("submitblock") != min(len(c.submit), 1) || kept() != c.kept || f.logged(c.log) == 0 {
				t.Errorf("sent %d times, kept: %v\n%s", f.called("submitblock"), kept(), &f.log)
			}
		})
	}
}

func FuzzSavedBlock(f *testing.F) {
	f.Add(nodetest.SavedContent(f))
	f.Fuzz(func(t *testing.T, content string) {
		p, err := new(Client).openSaved("", []byte(content))
		if sent := strings.TrimSpace(string(p.Content)); err == nil && !strings.HasSuffix(strings.ToLower(strings.Join(strings.Fields(content), "")), sent) {
			t.Errorf("would send %.80s", sent)
		} else if content == nodetest.SavedContent(t) && (err != nil || string(p.Content) != content) {
			t.Errorf("the released file changes: %v", err)
		}
	})
}
