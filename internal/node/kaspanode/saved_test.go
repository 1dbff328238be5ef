package kaspanode

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
	"btxminer/internal/testrig/testenv"
)

// answerOne serves the next connection, which must make one call.
func (s *script) answerOne(method, body string) {
	s.t.Helper()
	s.accept()
	s.expect(method)
	s.reply(body)
}

func TestASavedBlockIsSentWhileItCanBeMerged(t *testing.T) {
	for behind, sent := range map[int]bool{0: true, 26_440: true, 26_441: false} {
		s := start(t)
		s.rig.Stop()
		kept, done := nodetest.SavedBlock(t, s.saveDir), make(chan struct{})
		ctx, exit := context.WithCancel(t.Context())
		go func() {
			defer close(done)
			s.client.SendSaved(ctx)
		}()
		s.answerOne("getBlockTemplate", fmt.Sprintf(`"params":{"block":{"header":{"daaScore":%d}}}`, 87768050+behind))
		if sent {
			s.answerOne("submitBlock", `"params":{"report":{"type":"success"}}`)
			if call, _ := json.Marshal(s.call); string(call)+"\n" != nodetest.SavedContent(t) {
				t.Errorf("sent %s", call)
			}
			testenv.Await(t, "the file's removal", func() bool { return !kept() })
			exit()
		}
		if <-done; kept() == sent {
			t.Errorf("%d behind: kept is %v", behind, kept())
		}
		exit()
	}
}

func TestARedBlockIsAnOrphan(t *testing.T) {
	s, hash := start(t), pow.Bytes32{7}
	for _, c := range []struct {
		age     time.Duration
		reply   string // empty hangs up
		want    work.Standing
		settled bool
	}{
		{colourSettles, `"params":{"blue":true}`, work.Confirmed, true},
		{colourSettles, `"params":{"blue":false}`, work.Orphaned, true},
		{-time.Hour, `"params":{"blue":true}`, work.Unconfirmed, false},
		{-time.Hour, `"params":{"blue":false}`, work.Orphaned, false},
		{colourSettles, `"error":{"code":0,"message":"no merger block"}`, "", false},
		{colourSettles, "", work.Unconfirmed, true},
	} {
		got := make(chan string)
		go func() {
			fate, settled, _ := s.client.lookAt(hash, time.Now().Add(-c.age))(t.Context())
			got <- fmt.Sprint(fate.Standing, settled)
		}()
		s.accept()
		if s.expect("getCurrentBlockColor"); c.reply == "" {
			_ = s.socket.Close()
		} else {
			s.reply(c.reply)
		}
		if got := <-got; got != fmt.Sprint(c.want, c.settled) || string(s.call.Params) != `{"hash":"`+hash.String()+`"}` {
			t.Errorf("%s for %s: got %s", c.reply, s.call.Params, got)
		}
	}
}

func FuzzSavedBlock(f *testing.F) {
	f.Add(nodetest.SavedContent(f))
	f.Add(strings.Replace(nodetest.SavedContent(f), "submitBlock", "shutdown", 1))
	f.Fuzz(func(t *testing.T, content string) {
		p, err := new(Client).openSaved("", []byte(content))
		if err == nil && (!json.Valid(p.Content) || !strings.HasPrefix(string(p.Content), `{"id":1,"method":"submitBlock"`)) {
			t.Errorf("would send %.80s", p.Content)
		}
	})
}
