package btxrpc

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"btxminer/internal/node"
	"btxminer/internal/rules/work"
)

// guarded serves a node that takes one login, and gives it a home of its own.
func guarded(t *testing.T, login string) (url, home string, wanted *atomic.Value) {
	home, wanted = t.TempDir(), new(atomic.Value)
	t.Setenv("HOME", home)
	t.Setenv("USERPROFILE", home)
	wanted.Store(login)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user+":"+password != wanted.Load() {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		fmt.Fprint(w, `{"result":7,"error":null,"id":1}`)
	}))
	t.Cleanup(server.Close)
	return server.URL, home, wanted
}

func write(t *testing.T, path, content string) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
}

func newClient(t *testing.T, options Options) *Client {
	t.Helper()
	c, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.CloseIdle)
	return c
}

func TestEveryWayToLogIn(t *testing.T) {
	url, home, _ := guarded(t, "me:s3cret/:")
	write(t, filepath.Join(home, ".btx/regtest/.cookie"), "me:stale")
	write(t, filepath.Join(home, ".bitcoin/regtest/.cookie"), "me:s3cret/:")
	write(t, filepath.Join(home, "copied"), "\ufeffme:s3cret/:\r\n")
	for _, options := range []Options{
		{URL: url, User: "me", Password: "s3cret/:"},
		{URL: strings.Replace(url, "//", "//me:s3cret%2F:@", 1)},
		{URL: url, Cookie: "~/copied"},
		{URL: url, Cookie: filepath.Join(home, ".bitcoin")},
		{URL: url},
	} {
		var result int
		if c := newClient(t, options); c.Call(t.Context(), "uptime", &result) != nil || result != 7 || c.Name() != url {
			t.Errorf("%+v failed", options)
		}
	}
}

func TestCookieIsRereadAfterARestart(t *testing.T) {
	url, home, wanted := guarded(t, "")
	path := filepath.Join(home, ".cookie")
	c := newClient(t, Options{URL: url, Cookie: path})
	for _, cookie := range []string{"__cookie__:first", "__cookie__:second"} {
		wanted.Store(cookie)
		write(t, path, cookie)
		if err := c.Call(t.Context(), "uptime", nil); err != nil {
			t.Error(err)
		}
	}
}

func TestFailedLoginsSayWhatToDo(t *testing.T) {
	url, home, _ := guarded(t, "me:right")
	write(t, filepath.Join(home, "old"), "me:s3cret")
	write(t, filepath.Join(home, "odd"), "s3cret")
	for want, options := range map[string]Options{
		"refused the RPC user or password": {URL: url, User: "me", Password: "s3cret"},
		"refused the cookie":               {URL: url, Cookie: "~/old"},
		"one line of user:password":        {URL: url, Cookie: "~/odd"},
		"absent":                           {URL: url, Cookie: "~/absent"},
		"no cookie was found":              {URL: url},
	} {
		err := newClient(t, options).Call(t.Context(), "uptime", nil)
		if _, settings := errors.AsType[work.SettingsError](err); !settings || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "s3cret") {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestCookiesAreGuessedOnlyForThisMachineAndChain(t *testing.T) {
	t.Setenv("HOME", t.TempDir())
	if remote, _ := newLogin(Options{}, &url.URL{Host: "node.invalid:19334"}); len(remote.cookies) > 0 {
		t.Errorf("another host would be sent %v", remote.cookies)
	}
	local, _ := newLogin(Options{}, &url.URL{Host: "localhost:29334"})
	if got := strings.Count(strings.Join(local.cookies, " "), "testnet3"); got == 0 || got != len(local.cookies) {
		t.Errorf("a testnet node would be sent %v", local.cookies)
	}
}

func TestDecode(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
		code       int
	}{
		{500, `{"result":null,"error":{"code":-28,"message":"Loading\u001b[2J\n"}}`, "Loading", CodeStarting},
		{403, ``, "rpcallowip", 0},
		{503, `Work queue depth exceeded`, "Work queue", 0},
		{302, ``, "HTTP 302", 0},
		{200, "<html>\x1b", "check that the URL", 0},
		{200, `{}`, "unexpected reply", 0},
		{200, `{"result":"seven"}`, "malformed answer to uptime", 0},
	} {
		err := decode(node.Reply{Status: c.status, Body: []byte(c.body)}, "uptime", new(int))
		if text := fmt.Sprint(err); !strings.Contains(text, c.want) || strings.ContainsAny(text, "\x1b\n") || Code(err) != c.code {
			t.Errorf("%s gives %q", c.body, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(`{"result":{"transactions":[{"data":"0","txid":"x"}],"bits":"\u001b","rules":[""]},"error":null}`)
	f.Add(`{"error":{"code":-1,"message":"\n"}}`)
	f.Fuzz(func(t *testing.T, body string) {
		err := decode(node.Reply{Status: http.StatusOK, Body: []byte(body)}, "getblocktemplate", new(Template))
		if text := fmt.Sprint(err); len(text) > 4000 || strings.ContainsAny(text, "\x1b\r\n") {
			t.Errorf("unsafe error %q", text)
		}
	})
}
