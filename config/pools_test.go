package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/spf13/pflag"
)

// logins returns "URL USER PASSWORD" for each URL, with its proxy and fingerprint if it has any.
func logins(t *testing.T, name, content, args string) string {
	t.Helper()
	e, _, err := load(t, name, content, strings.Fields(args)...)
	if err != nil {
		return err.Error()
	}
	destinations, err := e.Destinations(e.Account)
	if err != nil {
		return err.Error()
	}
	var all []string
	for _, d := range destinations {
		all = append(all, strings.TrimSpace(fmt.Sprintf("%s %s %s %s%s", d.URL, d.User, d.Password, d.Proxy, d.TLSFingerprint)))
	}
	return strings.Join(all, "; ")
}

func TestEachPoolOfACommandLineGetsItsLogin(t *testing.T) {
	const unclear = "cannot tell which --url each --user is for: give one for all, or put each after its URL"
	for args, want := range map[string]string{
		"-o P:1 -u first -p one -o Q:1 -u second -p two":                "P:1 first one; Q:1 second two",
		"-u first -p one -o P:1 -u second -p two -o Q:1":                "P:1 first one; Q:1 second two",
		"-o P:1 -o Q:1 -u first -u second -p one -p two":                "P:1 first one; Q:1 second two",
		"--pool P:1 --wallet first --pass one --pool Q:1 --user second": "P:1 first one; Q:1 second x",
		"-u a -o P:1 -u b -p two -o Q:1":                                "P:1 a x; Q:1 b two",
		"-u a -o P:1 -u b -p two -o Q:1 -u c -p three -o R:1":           "P:1 a x; Q:1 b two; R:1 c three",
		"-o P:1 -u a -o Q:1 -u b -p pw -w shed":                         "P:1 a.shed pw; Q:1 b.shed pw",
		"-o P:1,Q:1 -u a -o R:1 -u b":                                   "P:1 a x; Q:1 a x; R:1 b x",
		"-o P:1 -w one -o Q:1 -w two -o R:1 -u a.rig":                   "P:1 a.one x; Q:1 a.two x; R:1 a.rig x",
		"-o P:1 --tls-fingerprint aa -o Q:1 --tls-fingerprint bb -u a":  "P:1 a x aa; Q:1 a x bb",

		"-u all -p pw -o P:1 -o Q:1":             "P:1 all pw; Q:1 all pw",
		"-o P:1 -u all -p pw -o Q:1":             "P:1 all pw; Q:1 all pw",
		"-o P:1 -o Q:1 -u all -p pw":             "P:1 all pw; Q:1 all pw",
		"-o P:1 -u all -o Q:1 -u all -o R:1":     "P:1 all x; Q:1 all x; R:1 all x",
		"-u overruled -o P:1 -u last -p a -p pw": "P:1 last pw",

		"-o P:1 -u a -o Q:1 -u b -o R:1": "P:1 a x; Q:1 b x; R:1  x", // which no pool's client takes
		"-u a -o P:1 -u b -o Q:1 -o R:1": unclear,
		"-o P:1 -u a -u b -o Q:1 -u c":   unclear,

		"-o P:1 -u pat.lee@example.org -w shed":                     "P:1 pat.lee@example.org.shed x",
		"-o stratum+tcp://own.rig:secret@P:1 -o Q:1 -u all -w shed": "stratum+tcp://P:1 own.shed secret; Q:1 all.shed x",
		"-o own@P:1 -o Q:1 -u a -o R:1 -u b":                        "P:1 own x; Q:1 a x; R:1 b x",
		"-o a@P:1,b:pw@Q:1":                                         "P:1 a x; Q:1 b pw",
		"-o a:@P:1 -o b@Q:1 -p pw":                                  "P:1 a; Q:1 b pw",
		"-o a:1234,d=8@P:1":                                         "P:1 a 1234,d=8",
		"-o http://rpc:secret@N:1 -u all":                           "http://rpc:secret@N:1 all x",
		"-o P:3333,b@Q:1 -u a":                                      "what stands before Q:1 is either a login or another pool: start each URL with its scheme, or give the password with -p",
		"-o P:1 -u a -w --no-tui":                                   "the worker's name starts with --, like a flag: the name before it is missing",
	} {
		if got := logins(t, "empty.yaml", "", args); got != want {
			t.Errorf("%s:\n got %s\nwant %s", args, got, want)
		}
	}
}

func TestAListOfPoolsInEveryFormat(t *testing.T) {
	const want = "P:1 account.rig1 pw; stratum+ssl://Q:2 all.shed shared aa; R:3 all shared"
	for name, content := range map[string]string{
		"a.json": `{"user": "all", "pass": "shared", "pools": [{"url": "P:1", "user": "account.rig1", "pass": "pw"},
			{"url": "off:1", "enabled": false}, {"url": "off:2", "disabled": 1},
			{"label": "q", "host": "Q", "port": 2.0, "rig-id": "shed", "tls": true, "tls-fingerprint": "aa", "user": ""}, "R:3"]}`,
		"commented.txt": `/* two
			lines */ { // a "quote
			"user": "all", "pass": "shared", "_user": "off", "pools": [{"url": "P:1", "user": "account.rig1", "pass": "pw",},
			{"POOL": "stratum+tcp://Q", "PORT": "2", "WORKER": "shed", "TLS": "on", "tls_fingerprint": "aa"}, /**/ "R:3", // last
			],}`,
		"a.yaml": "user: all\npassword: shared\nurl:\n- {url: 'P:1', user: account.rig1, password: pw}\n- url: stratum+ssl://Q:2\n  worker: shed\n  tls-fingerprint: aa\n- R:3\n",
		"a.toml": "user = 'all'\npass = 'shared'\n[[pools]]\nurl = 'P:1'\nuser = 'account.rig1'\npass = 'pw'\n" +
			"[[pools]]\nurl = 'Q:2'\ntls = true\nworker = 'shed'\ntls-fingerprint = 'aa'\n[[pools]]\nurl = 'R:3'\n",
	} {
		if got := logins(t, name, content, ""); got != want {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func TestFlagsAndVariablesBeatAPoolsOwnSettings(t *testing.T) {
	const file = `{"pools": [{"url": "P:1", "user": "a", "pass": "/*,]//", "socks5": "S:1"}, {"url": "Q:1", "user": "b", "pass": ""}]}`
	t.Setenv("BTXMINER_WORKER", "shed")
	for args, want := range map[string]string{
		"":               "P:1 a.shed /*,]// S:1; Q:1 b.shed",
		"-u flag -p pw":  "P:1 flag.shed pw S:1; Q:1 flag.shed pw",
		"-o R:1 -u flag": "R:1 flag.shed x",
	} {
		if got := logins(t, "a.json", file, args); got != want {
			t.Errorf("%s: got %s", args, got)
		}
	}
}

func TestPrintShowsEachLogin(t *testing.T) {
	_, flags, err := load(t, "empty.yaml", "", strings.Fields("-o P:1 -u a -p hunter2 -o c:hunter2@Q:1 -u b -o http://u:hunter2@N:1 -u d -w shed")...)
	if err != nil {
		t.Fatal(err)
	}
	for asJSON, wants := range map[bool][]string{
		false: {"\nuser: \"\"\n", `# login at "P:1": user "a.shed", password "(hidden)"`, `# login at "Q:1": user "c.shed"`, `"http://N:1": user "d.shed", password ""`},
		true:  {`"_logins":[{"url":"P:1","user":"a.shed","password":"(hidden)"},{"url":"Q:1","user":"c.shed"`},
	} {
		var out strings.Builder
		err := Print(&out, flags, asJSON)
		for _, want := range wants {
			if err != nil || !strings.Contains(out.String(), want) || strings.Contains(out.String(), "hunter2") {
				t.Errorf("no %s in %s, %v", want, &out, err)
			}
		}
	}
}

func TestNoSettingOfAURLIsDroppedOrWidenedInSilence(t *testing.T) {
	const p, q, warned, refused = "-o stratum+ssl://p:1 ", "-o stratum+ssl://q:1 ", "warned", "refused"
	for line, want := range map[string]string{
		p + "--tls-fingerprint=ab " + q:                             warned,
		p + "--tls-fingerprint=ab " + q + "--tls-fingerprint=":      "ab|",
		p + "--tls-fingerprint=ab -o stratum+tcp://q:1":             "ab|ab",
		p + "--proxy=a " + q + "--proxy=b":                          "a|b",
		p + "--proxy=a " + q + "--proxy=b -o r:1":                   refused,
		"-o http://p --rpc-password=a -o http://q --rpc-password=b": "a|b",
		p + "--dialect=login " + q + "--dialect=classic":            refused,
		p + q + "--dialect=login --dialect=classic":                 "|",
		p + "-i 22":               warned,
		p + "--memory-clock=1200": warned,
		p + "-i 50 --memory-clock=810 --core-clock=1500 --core-offset=100": "",
	} {
		var access Access
		var account Account
		flags := pflag.NewFlagSet("", pflag.ContinueOnError)
		new(General).Declare(flags)
		access.Declare(flags, "")
		account.Declare(flags)
		new(Hardware).Declare(flags)
		new(Tuning).Declare(flags)
		if err := flags.Parse(strings.Fields(line)); err != nil {
			t.Fatal(err)
		}
		warnings, err := Load(flags, nil)
		all, _ := access.Destinations(account)
		var own []string
		for _, d := range all {
			own = append(own, d.TLSFingerprint+d.Proxy+d.RPCPassword)
		}
		got := strings.Join(own, "|")
		if err != nil {
			got = refused
		} else if len(warnings) > 0 {
			got = warned
		}
		if got != want {
			t.Errorf("%s: got %s (%v, %q), want %s", line, got, err, warnings, want)
		}
	}
}
