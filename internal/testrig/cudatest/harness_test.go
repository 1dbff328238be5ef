package cudatest

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"os"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"testing"

	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/powtest"
)

// A run is the miner on emulated cards, with its results and log as JSON.
type run struct {
	*exec.Cmd
	t      *testing.T
	stdout bytes.Buffer
	stderr *bufio.Reader
	said   strings.Builder // on standard error, so far
	log    []logLine
}

type logLine struct{ Level, Msg, Device, Kernel string }

func start(t *testing.T, miner string, cards *Cards, input string, args ...string) *run {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), cards.patience)
	r := &run{t: t, Cmd: exec.CommandContext(ctx, miner, slices.Concat(args, []string{"--backend=cuda", "--json", "--log-format=json"})...)}
	r.Env = append(os.Environ(), cards.Env...)
	r.Dir, r.Stdin, r.Stdout = t.TempDir(), strings.NewReader(input), &r.stdout
	stderr, err := r.StderrPipe()
	must(t, err)
	r.stderr = bufio.NewReader(stderr)
	must(t, r.Start())
	t.Cleanup(func() {
		cancel()
		_ = r.Wait() // only a test that has failed, or wants a kill, leaves it running
	})
	return r
}

// await reads the log until a line satisfies done, and reports whether one did.
func (r *run) await(done func(logLine) bool) bool {
	for {
		text, err := r.stderr.ReadString('\n')
		r.said.WriteString(text)
		var line logLine
		if json.Unmarshal([]byte(text), &line) == nil {
			if r.log = append(r.log, line); done(line) {
				return true
			}
		}
		if err != nil {
			return false
		}
	}
}

func (r *run) finish() error {
	r.await(func(logLine) bool { return false })
	return r.Wait()
}

// results waits for the run to succeed, and decodes what it printed.
func results[T any](r *run) (all []T) {
	r.t.Helper()
	if err := r.finish(); err != nil {
		r.t.Fatalf("%s: %v\n%s%s", r.Cmd, err, &r.stdout, &r.said)
	}
	if strings.Contains(r.said.String(), "falling back") { // which would hide a kernel's wrong answers
		r.t.Errorf("a kernel failed:\n%s", &r.said)
	}
	for decoder := json.NewDecoder(&r.stdout); decoder.More(); {
		var result T
		must(r.t, decoder.Decode(&result))
		all = append(all, result)
	}
	return all
}

// answers are inputs to the hash command, and their known digests.
type answers struct {
	inputs  string
	digests []digest
}

type digest struct{ Digest pow.Number }

// missed reports whether a finished run has not printed a digest.
func (r *run) missed(d digest) bool { return !strings.Contains(r.stdout.String(), d.Digest.String()) }

// knownAnswers returns, by digest, those that the interpreter computes within a second.
func knownAnswers(t *testing.T) map[string]answers {
	all := map[string]answers{}
	add := func(name string, v powtest.Vector, want pow.Number) {
		all[name] = answers{all[name].inputs + string(v.Input) + "\n", append(all[name].digests, digest{want})}
	}
	for _, v := range powtest.M31(t) {
		if v.Puzzle.N() <= 96 {
			add("btx-transcript", v.Vector, v.Transcript)
			add("btx-product", v.Vector, v.Product)
		}
	}
	for _, v := range powtest.Episodes(t) {
		if s := v.Puzzle.Shape; s.NCtx <= 1024 && s.DFF <= 512 && s.BSeq <= 512 {
			add("btx-rc", v.Vector, v.Digest)
		}
	}
	for _, v := range powtest.KHeavyHash(t) {
		add("kheavyhash", v.Vector, v.Digest)
	}
	for _, v := range powtest.Autolykos(t) {
		add("autolykos2", v.Vector, v.Digest)
	}
	if len(all) != 5 {
		t.Fatalf("there are answers for %d digests", len(all))
	}
	return all
}

// atOnce returns a t.Run that does not wait, and the wait for all of them. Unlike
// t.Parallel it has no limit, so three long runs keep two cores busy to the end.
func atOnce(t *testing.T) (run func(string, func(*testing.T)), wait func()) {
	var running sync.WaitGroup
	return func(name string, test func(*testing.T)) { running.Go(func() { t.Run(name, test) }) }, running.Wait
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
