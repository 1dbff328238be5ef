package config

import (
	"encoding/json"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/spf13/pflag"
	"github.com/spf13/viper"
	"golang.org/x/text/encoding/unicode"
)

type everything struct {
	General
	Hardware
	Access
	Account
	Operation
	Algo string
}

func declare() (*everything, *pflag.FlagSet, []string) {
	e, flags := new(everything), pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.SetNormalizeFunc(Normalize)
	e.General.Declare(flags)
	e.Hardware.Declare(flags)
	e.Access.Declare(flags, "")
	e.Account.Declare(flags)
	e.Operation.Declare(flags)
	flags.VarP(Choice(&e.Algo, "btx", "kheavyhash"), "algo", "a", "")
	settings := []string{"full"} // another command's
	flags.VisitAll(func(f *pflag.Flag) { settings = append(settings, f.Name) })
	return e, flags, settings
}

func load(t *testing.T, name, content string, args ...string) (*everything, *pflag.FlagSet, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	e, flags, settings := declare()
	if err := flags.Parse(append(args, "-c", path)); err != nil {
		t.Fatal(err)
	}
	_, err := Load(flags, settings)
	return e, flags, err
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "algo: kheavyhash\nurl: [stratum+tcp://a:1]\npassword: '0123'\nthreads: 3\nno-tui: true\napi-listen: 127.0.0.1:9\nduration: 90s\n"
	want, _, err := load(t, "a.yaml", clean)
	if err != nil || want.Algo != "kheavyhash" || want.Password != "0123" || want.Threads != 3 || !want.NoTUI ||
		want.Duration != 90*time.Second || !slices.Equal(want.URLs, []string{"stratum+tcp://a:1"}) {
		t.Fatalf("got %+v, %v", want, err)
	}
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	for name, content := range map[string]string{
		"mark.yaml": "\ufeff" + clean + "# caf\xe9\n",
		"WIDE.YML":  wide,
		"loose.yaml": "ALGO:  Kaspa \nPools:\n\t- ' stratum+tcp://a:1 '\npass: 0123\nThreads: '3'\nno_tui: Yes\n" +
			"api:\n  listen: 9\nduration: 90\nworker:\nfull: true\n",
		"a.toml":     "algo = 'kheavyhash'\nurl = 'stratum+tcp://a:1'\npassword = '0123'\nthreads = 3\nnoTUI = true\nduration = '1m30s'\n[api]\nlisten = ':9'\n",
		"a.json.txt": `{"Algo":"kheavyhash"," url":"stratum+tcp:\/\/a:1","password":"0123","threads":3,"no-tui":true,"api_listen":9,"duration":90,"worker":null}`,
	} {
		if got, _, err := load(t, name, content); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestFlagsBeatVariablesBeatTheFile(t *testing.T) {
	t.Setenv("BTXMINER_THREADS", "2")
	t.Setenv("BTXMINER_WORKER", "variable")
	t.Setenv("BTXMINER_URL", "a:1, http://u:p,q r@b:2 c:3,ssl://d:4")
	got, _, err := load(t, "a.yaml", "threads: 3\nworker: file\nuser: file\nurl: z:9", "-t", "1")
	urls := []string{"a:1", "http://u:p,q r@b:2", "c:3", "ssl://d:4"}
	if err != nil || got.Threads != 1 || got.Worker != "variable" || got.User != "file" || !slices.Equal(got.URLs, urls) {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMistakesAreNamedAndSecretsAreNot(t *testing.T) {
	for _, c := range [][3]string{
		{"a.yaml", "treads: 2", `unknown key "treads": did you mean threads?`},
		{"a.yaml", "backend: cdua", `backend cannot be "cdua": did you mean cuda?`},
		{"a.yaml", "threads: -1", "want a whole number from 0 to 4096"},
		{"a.yaml", "threads: [1, 2]", "threads takes one plain value"},
		{"a.yaml", "no-tui: maybe", "want true or false"},
		{"a.yaml", "url: a:1\nURL: b:2", "url is set twice"},
		{"a.yaml", "table-memory: lots", "such as 512MB"},
		{"a.yaml", "worker: caf\xe9", "line 1 is neither UTF-8 nor UTF-16"},
		{"a.yaml", "password: *hunter2", "needs quotes"},
		{"a.yaml", "password: !hunter2", "put text in quotes"},
		{"a.yaml", "password: &hunter2", "put text in quotes"},
		{"a.yaml", "just words", "want keys with values"},
		{"a.toml", "\npassword = hunter2", "line 2: malformed TOML"},
		{"a.json", "{ /* one\n two */\n\"threads\" 1}", "line 3: malformed JSON"},
		{"a.yaml", strings.Repeat("#", maxFileBytes+1), "longer than the limit"},
	} {
		_, _, err := load(t, c[0], c[1])
		if err == nil || !strings.Contains(err.Error(), c[2]) || !strings.Contains(err.Error(), c[0]) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.40q: got %v, want %s", c[1], err, c[2])
		}
	}
}

func TestAnUnknownVariableIsAWarning(t *testing.T) {
	t.Setenv("BTXMINER_TREADS", "2")
	_, flags, settings := declare()
	if warnings, err := Load(flags, settings); err != nil || len(warnings) != 1 || !strings.Contains(warnings[0], "BTXMINER_THREADS?") {
		t.Errorf("got %q, %v", warnings, err)
	}
}

func TestTableSizes(t *testing.T) {
	for text, want := range map[string]tableSize{"auto": 0, "None": -1, "0": -1, "0MB": -1, "1.5 GB": 1.5e9, "4GiB": 4 << 30, "512m": 512e6} {
		var got tableSize
		if err := got.Set(text); err != nil || got != want {
			t.Errorf("%s: got %d, %v", text, got, err)
		}
	}
}

func TestPrintHidesSecretsAndReadsBack(t *testing.T) {
	_, flags, err := load(t, "a.yaml", "url: [http://u:hunter2@a:1/hunter2]\npassword: hunter2\nrpc-password: hunter2\nproxy: u:hunter2@b:2\nthreads: 3")
	if err != nil {
		t.Fatal(err)
	}
	for name, asJSON := range map[string]bool{"b.yaml": false, "b.json": true} {
		var out strings.Builder
		if err := Print(&out, flags, asJSON); err != nil || strings.Contains(out.String(), "hunter2") || json.Valid([]byte(out.String())) != asJSON {
			t.Errorf("got %s, %v", out.String(), err)
		}
		if again, _, err := load(t, name, out.String()); err != nil || again.Threads != 3 || again.URLs[0] != "http://a:1" {
			t.Errorf("%s: got %+v, %v", name, again, err)
		}
	}
}

func TestTheExampleLoads(t *testing.T) {
	example, err := os.ReadFile("example.yaml")
	if err != nil {
		t.Fatal(err)
	}
	_, advice, _ := strings.Cut(string(example), "\n\n")
	for _, key := range []string{"rpc-", "devices", "threads", "intensity", "log-"} {
		advice = strings.ReplaceAll(advice, "# "+key, key)
	}
	if got, _, err := load(t, "a.yaml", advice); err != nil || len(got.URLs) != 3 || got.Devices[1] != "0000:03:00.0" || got.LogFormat != "json" {
		t.Errorf("got %+v, %v", got, err)
	}
}

func FuzzFile(f *testing.F) {
	f.Add([]byte("url:\n  - a:1\napi: {listen: 9}\n"))
	f.Add([]byte("threads = 2\n[api]\nlisten = '9'\n"))
	f.Add([]byte(`{"devices":[0,"1"],"user":null}`))
	f.Add([]byte(`/**/{"pools":[{"host":"a","port":1,"tls":true,"user":"b"},"c:1,d@e:2",],} //`))
	f.Fuzz(func(t *testing.T, data []byte) {
		e, flags, settings := declare()
		layer, err := parseFile(data, formatOf("", data), settings)
		if err == nil && layer.applyBelow(viper.New(), flags, "") != nil {
			return
		}
		if err == nil && (e.Threads < 0 || e.Duration < 0 || e.Intensity < 1) {
			t.Errorf("accepted %+v", e)
		}
		if err == nil && len(e.URLs) > 0 && len(e.URLs) != len(layer.own) {
			t.Errorf("the logins %v do not pair with %q", layer.own, e.URLs)
		}
	})
}
