package api

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"btxminer/internal/testrig/testenv"
)

// A browser is a tab of Chromium that can reach nothing but loopback.
type browser struct {
	t      *testing.T
	socket *websocket.Conn
	lastID int
	faults []string // uncaught exceptions, and what the console has said
}

func openBrowser(t *testing.T) *browser {
	testenv.Slow(t)
	dir := t.TempDir()
	chromium := exec.Command(testenv.Tool(t, "chromium"), "--headless", "--disable-gpu", "--no-first-run", "--hide-scrollbars",
		"--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-proxy-server", "--disable-crash-reporter",
		"--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--remote-debugging-address=127.0.0.1", "--remote-debugging-port=0", "--user-data-dir="+dir, "about:blank")
	if os.Geteuid() == 0 { // as whom it will not start otherwise
		chromium.Args = append(chromium.Args, "--no-sandbox")
	}
	chromium.Env = []string{"HOME=" + dir, "PATH=" + os.Getenv("PATH")}
	chromium.Stderr = new(testenv.Output) // so that Wait lasts until its children have gone
	if err := chromium.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = chromium.Process.Signal(os.Interrupt), chromium.Wait() })
	b := &browser{t: t}
	testenv.Await(t, "Chromium", func() bool {
		content, _ := os.ReadFile(filepath.Join(dir, "DevToolsActivePort"))
		port, _, written := strings.Cut(string(content), "\n")
		return written && b.attach(port)
	})
	t.Cleanup(func() { _ = b.socket.Close() })
	b.call("Runtime.enable", "{}")
	b.call("Log.enable", "{}")
	return b
}

func (b *browser) attach(port string) bool {
	response, err := http.Get("http://127.0.0.1:" + port + "/json")
	if err != nil {
		return false
	}
	defer response.Body.Close()
	var targets []struct{ Type, WebSocketDebuggerURL string }
	_ = json.NewDecoder(response.Body).Decode(&targets)
	for _, target := range targets {
		if target.Type == "page" {
			b.socket, _, err = websocket.DefaultDialer.Dial(target.WebSocketDebuggerURL, nil) //nolint:bodyclose // it has none
			return err == nil
		}
	}
	return false
}

type result struct {
	Data   []byte
	Result struct{ Value json.RawMessage }
}

func (b *browser) call(method, params string) result {
	b.t.Helper()
	b.lastID++
	err := b.socket.WriteMessage(websocket.TextMessage, fmt.Appendf(nil, `{"id":%d,"method":%q,"params":%s}`, b.lastID, method, params))
	for err == nil {
		var m struct {
			ID            int
			Method        string
			Params, Error json.RawMessage
			Result        result
		}
		if err = b.socket.ReadJSON(&m); m.Error != nil {
			err = errors.New(string(m.Error))
		} else if m.ID == b.lastID {
			return m.Result
		} else if m.Method == "Runtime.exceptionThrown" || m.Method == "Log.entryAdded" && !strings.Contains(string(m.Params), `"verbose"`) {
			b.faults = append(b.faults, string(m.Params))
		}
	}
	b.t.Fatalf("%s: %v", method, err)
	return result{}
}

func (b *browser) holds(expression string) bool {
	return string(b.call("Runtime.evaluate", fmt.Sprintf(`{"expression":%q,"returnByValue":true}`, expression)).Result.Value) == "true"
}

func (b *browser) await(expression string) {
	b.t.Helper()
	testenv.Await(b.t, expression, func() bool { return b.holds(expression) })
}

func (b *browser) shows(text string) {
	b.t.Helper()
	b.await(fmt.Sprintf("document.body.innerText.includes(%q)", text))
}

// press takes Tab or Enter.
func (b *browser) press(key string) {
	facts := map[string]string{"Tab": `"windowsVirtualKeyCode":9`, "Enter": `"windowsVirtualKeyCode":13,"text":"\r"`}[key]
	for _, way := range []string{"keyDown", "keyUp"} {
		b.call("Input.dispatchKeyEvent", fmt.Sprintf(`{"type":%q,"key":%q,%s}`, way, key, facts))
	}
}
