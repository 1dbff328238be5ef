package dial

import (
	"strings"
	"testing"
)

func TestRedact(t *testing.T) {
	for raw, want := range map[string]string{
		" stratum+tcp://pool.test:3333 ":     "stratum+tcp://pool.test:3333",
		"pool.test:3333":                     "pool.test:3333",
		"http://me:secret@[::1]:19334/":      "http://[::1]:19334",
		"http://me:se/cr@et#%@node.test:1":   "http://node.test:1",
		"me:secret@node.test":                "node.test",
		"https://node.test/secret?k=secret":  "https://node.test",
		"https://node.test?mail=me@secret":   "https://…",
		"http://me:secret":                   "http://me:…",
		"http://node\x1b[2J.test:1/\nsecret": "http://node\ufffd[2J.test:1",
	} {
		if got := Redact(raw); got != want {
			t.Errorf("Redact(%q) = %q, want %q", raw, got, want)
		}
	}
}

func TestParseURLTakesNoPasswordForAHost(t *testing.T) {
	_, err := ParseURL("http://me:12/secret@node.test:1")
	wantError(t, err, "percent-encoded")
}

func TestASlipNamesTheURLThatWasMeant(t *testing.T) {
	for meant, slips := range map[string][]string{
		"stratum+tcp://pool.test:3333": {
			"stratum+tcp:/pool.test:3333", "stratum+tcp//pool.test:3333", "stratum+tcp:pool.test:3333", `stratum+tcp:\\pool.test:3333`,
			"stratum+tcp;//pool.test:3333", "stratum+tcp:///pool.test:3333", "stratum-tcp://pool.test:3333", "stratum+tcp:/me:secret@pool.test:3333",
			"stratum+tcp://stratum+tcp://pool.test:3333", "stratum+tcp://pool.test:3333:3333", "stratum+tcp://pool.test;3333",
		},
		"stratum+ssl://pool.test:1": {"stratum+tcp://stratum+ssl://me:secret@pool.test:1"},
		"http://127.0.0.1:1":        {"http:/me:secret@127.0.0.1:1", "http//127.0.0.1:1", "http:127.0.0.1:1", "http://http://127.0.0.1:1"},
		"pool.test:3333":            {"pool.test::3333"},
	} {
		for _, slip := range slips {
			_, err := ParseURL(slip)
			wantError(t, err, "did you mean "+meant+"?")
			_, _, _, err = CutLogin(slip)
			wantError(t, err, "did you mean "+meant+"?")
		}
	}
	for _, sound := range []string{
		"stratum:3333", "tcp://stratum:3333", "stratum:secret@pool.test:1", "http://ws/path", "stratum+ws://tcp:1/a", "http://[::1]:1", "stratum.pool.test:1",
		"http://http:12:34@node.test",
	} {
		if err := checkSpelling(sound); err != nil {
			t.Errorf("%s: %v", sound, err)
		}
	}
}

func FuzzPasswordStaysHidden(f *testing.F) {
	for _, seed := range []string{"", "@", "/", "?", "?=", "#", "%", "://", " ", "1/"} {
		f.Add(seed, seed)
	}
	f.Fuzz(func(t *testing.T, before, after string) {
		raw := "http://me:" + before + "secret" + after + "@node.test:1"
		shown := Redact(raw)
		if _, err := ParseURL(raw); err != nil {
			shown += err.Error()
		}
		if strings.Contains(shown, "secret") {
			t.Errorf("%q is shown as %q", raw, shown)
		}
	})
}
