package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"btxminer/internal/base/atomicfile"
	"btxminer/internal/stats"
	"btxminer/internal/testrig/testenv"
)

// TestMain makes the test binary the program itself when it is run under the
// program's name.
func TestMain(m *testing.M) {
	if filepath.Base(os.Args[0]) == "btxminer" {
		main()
	}
	os.Exit(m.Run())
}

// install puts the program in a directory.
func install(t *testing.T, dir string) string {
	t.Helper()
	self, err := os.Executable()
	if err == nil {
		err = os.Symlink(self, filepath.Join(dir, "btxminer"))
	}
	if err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, "btxminer")
}

type process struct {
	*exec.Cmd
	t              *testing.T
	stdout, stderr testenv.Output
}

// command prepares a run of the program in an empty home, where it can find no
// node's cookie and none of the user's settings.
func command(t *testing.T, args ...string) *process {
	t.Helper()
	home := t.TempDir()
	p := &process{t: t, Cmd: exec.CommandContext(t.Context(), install(t, home), args...)}
	p.Dir, p.Stdout, p.Stderr = home, &p.stdout, &p.stderr
	p.Env = slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "BTXMINER_") })
	p.Env = append(p.Env, "HOME="+home, "CACHE_DIRECTORY="+home, "RUNTIME_DIRECTORY="+home, "BTXMINER_BACKEND=cpu", "GORACE=atexit_sleep_ms=0")
	return p
}

func (p *process) start() *process {
	p.t.Helper()
	if err := p.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = p.Wait() }) // killed, or waited for already
	return p
}

// finish runs the process to its end, and checks its exit status.
func (p *process) finish(want int) *process {
	p.t.Helper()
	if p.Process == nil {
		p.start()
	}
	if err := p.Wait(); err != nil && !errors.As(err, new(*exec.ExitError)) || p.ProcessState.ExitCode() != want {
		p.t.Fatalf("%q: %v, want status %d\n%s%s", p.Args[1:], p.ProcessState, want, &p.stdout, &p.stderr)
	}
	return p
}

func (p *process) interrupt(signal os.Signal) *process {
	p.t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
	return p.finish(exitSuccess)
}

// results decodes standard output, which must be one JSON object a line.
func results[T any](p *process) (all []T) {
	p.t.Helper()
	for line := range strings.Lines(p.stdout.String()) {
		var result T
		if err := json.Unmarshal([]byte(line), &result); err != nil {
			p.t.Fatalf("%q: %v", line, err)
		}
		all = append(all, result)
	}
	return all
}

// A served is a devnet in a process of its own.
type served struct {
	process             *process
	Pool, Node, Address string
}

func serve(t *testing.T, args ...string) served {
	t.Helper()
	p := command(t, append([]string{"devnet", "--json", "--pool-listen", "0", "--node-listen", "0"}, args...)...).start()
	testenv.Await(t, "the devnet", func() bool { return strings.HasSuffix(p.stdout.String(), "\n") })
	net := results[served](p)[0]
	net.process = p
	return net
}

func get(address, path string) string {
	response, err := http.Get("http://" + address + path)
	if err != nil {
		return ""
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return string(body)
}

func awaitState(t *testing.T, api, what string, holds func(stats.Snapshot) bool) (s stats.Snapshot) {
	t.Helper()
	testenv.Await(t, what, func() bool {
		s = stats.Snapshot{}
		return json.Unmarshal([]byte(get(api, "/summary")), &s) == nil && holds(s)
	})
	return s
}

const testToken = "s3cret-of-this-test"

// order posts with the token, and returns the status and the answer.
func order(t *testing.T, api, route string) string {
	t.Helper()
	request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, "http://"+api+route, nil)
	request.Header.Set("Authorization", "Bearer "+testToken)
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return fmt.Sprint(response.StatusCode, " ", strings.TrimSpace(string(body)))
}

// save replaces a file as an editor does, and returns its path.
func save(t *testing.T, path, content string) string {
	t.Helper()
	if err := atomicfile.Write(path, []byte(content)); err != nil {
		t.Fatal(err)
	}
	return path
}

func (p *process) awaitLog(text string, times int) {
	p.t.Helper()
	testenv.Await(p.t, "the log to say "+text, func() bool { return strings.Count(p.stderr.String(), text) >= times })
}
