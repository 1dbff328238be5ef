package kaspanode

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/gorilla/websocket"
	"go.uber.org/goleak"

	"btxminer/internal/node"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/wallet"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/nodetest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const notification = `{"method":"newBlockTemplateNotification","params":{"NewBlockTemplate":{}}}`

// A script plays the node's side, one line at a time.
type script struct {
	t       *testing.T
	sockets chan *websocket.Conn
	socket  *websocket.Conn
	client  *Client
	rig     *nodetest.Rig
	saveDir string
	call    Message // the last one read
}

func start(t *testing.T) *script {
	s := &script{t: t, sockets: make(chan *websocket.Conn, 4), saveDir: t.TempDir()}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if socket, err := new(websocket.Upgrader).Upgrade(w, r, nil); err == nil {
			s.sockets <- socket
		}
	}))
	t.Cleanup(server.Close)
	client, err := New(Options{URL: "ws://" + server.Listener.Addr().String(), Address: wallet.Devnet(wallet.Kaspa), SaveDir: s.saveDir})
	if err != nil {
		t.Fatal(err)
	}
	s.client, s.rig = client, nodetest.Start(t, client)
	s.accept()
	if s.expect("subscribe"); string(s.call.Params) != `{"NewBlockTemplate":{}}` {
		t.Errorf("subscribed to %s", s.call.Params)
	}
	s.reply(`"params":{"id":5}`)
	s.expect("getBlockTemplate")
	return s
}

func (s *script) accept() {
	socket := <-s.sockets
	s.t.Cleanup(func() { _ = socket.Close() })
	s.socket = socket
}

// expect skips the calls for templates that a slow test provokes.
func (s *script) expect(method string) {
	s.t.Helper()
	for s.call = (Message{}); s.call.Method != method; {
		if err := s.socket.ReadJSON(&s.call); err != nil || s.call.Method != method && s.call.Method != "getBlockTemplate" {
			s.t.Fatalf("read %s, %v; want %s", s.call.Method, err, method)
		}
	}
}

func (s *script) send(line string) {
	s.t.Helper()
	if err := s.socket.WriteMessage(websocket.TextMessage, []byte(line)); err != nil {
		s.t.Fatal(err)
	}
}

func (s *script) reply(body string) {
	s.send(fmt.Sprintf(`{"id":%d,"method":%q,%s}`, s.call.ID, s.call.Method, body))
}

func (s *script) offer(v vector) { s.reply(`"params":{"isSynced":true,"block":` + v.block() + `}`) }

func (s *script) announce() {
	s.send(notification)
	s.expect("getBlockTemplate")
}

func (s *script) submit(ctx context.Context, job *work.Job, nonce uint64) <-chan work.Verdict {
	verdict := make(chan work.Verdict, 1)
	go func() { verdict <- job.Submit(ctx, pow.Hit{Nonce: nonce}) }()
	s.expect("submitBlock")
	return verdict
}

func exactly(t *testing.T, text string) (value any) {
	decoder := json.NewDecoder(strings.NewReader(text))
	if decoder.UseNumber(); decoder.Decode(&value) != nil {
		t.Fatalf("%s is not JSON", text)
	}
	return value
}

func TestExchangeReproducesAMainnetBlock(t *testing.T) {
	s, solved := start(t), vectors(t)[0]
	if want := `^{"payAddress":"kaspadev:\w+","extraData":\[[0-9,]+\]}$`; !regexp.MustCompile(want).Match(s.call.Params) {
		t.Errorf("asked for %s", s.call.Params)
	}
	const nonce = 9519250016613520
	unsolved := solved
	unsolved.Header = []byte(strings.Replace(string(solved.Header), fmt.Sprint(nonce), "0", 1))
	s.offer(unsolved)
	verdict := s.submit(t.Context(), s.rig.Job(87768050), nonce)
	if want := `{"block":` + solved.block() + `,"allowNonDaaBlocks":false}`; !reflect.DeepEqual(exactly(t, string(s.call.Params)), exactly(t, want)) {
		t.Errorf("submitted %s", s.call.Params)
	}
	s.reply(`"params":{"report":{"type":"success"}}`)
	nodetest.Expect(t, <-verdict, work.Accepted, solved.BlockHash.String())
}

func TestOnlyNewTemplatesOfASyncedNodeAreMined(t *testing.T) {
	s, all := start(t), vectors(t)
	s.reply(`"error":{"code":0,"message":"consensus is in a transitional state","data":null}`)
	s.rig.Idle("transitional")
	s.send(`{"id":999,"method":"stray","params":{}}`)
	for _, v := range []vector{all[0], all[0], all[1]} {
		s.announce()
		s.offer(v)
	}
	first, second := s.rig.Job(0), s.rig.Job(0)
	if first.Puzzle == second.Puzzle || first.Live.Err() == nil {
		t.Errorf("after %+v came %+v", first, second)
	}
	s.announce()
	s.reply(`"params":{"isSynced":false,"block":` + all[1].block() + `}`)
	if s.rig.Idle("not synced"); second.Live.Err() == nil {
		t.Error("the job of an unsynced node lives on")
	}
}

func TestVerdicts(t *testing.T) {
	s := start(t)
	s.offer(vectors(t)[0])
	job := s.rig.Job(0)
	verdict := s.submit(t.Context(), job, 1)
	s.reply(`"error":{"code":0,"message":"no","data":null}`)
	nodetest.Expect(t, <-verdict, work.Refused, `"no"`)

	verdict = s.submit(t.Context(), job, 2)
	for _, passing := range []string{"isInIBD", "routeIsFull"} {
		s.reply(`"params":{"report":{"type":"reject","reason":"` + passing + `"}}`)
		s.expect("submitBlock")
	}
	s.reply(`"error":{"code":0,"message":"consensus is in a transitional state","data":null}`)
	s.expect("submitBlock")
	s.reply(`"params":{"report":{"type":"reject","reason":"blockInvalid"}}`)
	nodetest.Expect(t, <-verdict, work.Invalid, "blockInvalid")
}

func TestBlockOutlivesItsConnectionAndIsSavedAtExit(t *testing.T) {
	s := start(t)
	s.offer(vectors(t)[0])
	ctx, exit := context.WithCancel(t.Context())
	verdict := s.submit(ctx, s.rig.Job(0), 7)
	_ = s.socket.Close()
	s.rig.Fails("connection to the node broke", false)
	s.accept()
	s.expect("submitBlock")
	exit()
	nodetest.Expect(t, <-verdict, work.Unanswered, "saved as")

	paths, _ := filepath.Glob(filepath.Join(s.saveDir, "kaspa-block-87768050-*.json"))
	content, _ := os.ReadFile(paths[0])
	var saved Message
	if err := json.Unmarshal(content, &saved); err != nil || !reflect.DeepEqual(saved, s.call) {
		t.Errorf("saved %.80s, %v", content, err)
	}
}

func TestEachFaultHasOneClearMessage(t *testing.T) {
	for _, c := range []struct {
		reply, want string
		settings    bool
	}{
		{`"error":{"code":0,"message":"The address has an invalid prefix kaspadev"}`, "is for devnet, but the node is on another network", true},
		{`"params":{"isSynced":true,"block":{"header":{"pruningPoint":"\u001b"},"transactions":[]}}`, "malformed block template", false},
		{`"params":{}`, "no isSynced", false},
		{`"params":7`, "malformed answer", false},
		{`"params":`, "malformed message", false},
	} {
		s := start(t)
		s.reply(c.reply)
		s.rig.Fails(c.want, c.settings)
	}
}

func TestOversizedMessageIsRefusedUnread(t *testing.T) {
	s := start(t)
	textFrame := binary.BigEndian.AppendUint64([]byte{0x81, 127}, node.MaxReply+1)
	if _, err := s.socket.NetConn().Write(textFrame); err != nil {
		t.Fatal(err)
	}
	s.rig.Fails("128 MiB", false)
}
