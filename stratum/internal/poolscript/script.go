// Package poolscript plays a pool, line by line, against the real client.
package poolscript

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"

	"btxminer/internal/dial"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
)

// A Client is what stratum.New returns.
type Client interface {
	work.Source
	SetOffset(offset uint64)
}

// A Script plays the pool against a running client, on a fake clock. Each of
// its steps returns once the client has done all that it will.
type Script struct {
	*testing.T
	Client Client
	Stop   context.CancelFunc
	Heard  chan string // the client's lines
	Ended  chan error

	mu          sync.Mutex
	Conn        net.Conn // the pool's end of the latest connection
	Connections int
	Current     *work.Job
	Jobs        int
	Idling      error
	metrics     work.Metrics
	Logged      strings.Builder
}

// Play runs a scene that begins when the client has connected.
func Play(t *testing.T, options stratum.Options, scene func(s *Script)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := &Script{T: t, Heard: make(chan string, 100), Ended: make(chan error, 1)}
		options.URL, options.User = cmp.Or(options.URL, "pool.test:3333"), cmp.Or(options.User, "address.rig1")
		options.Password, options.Agent = cmp.Or(options.Password, "x"), "btxminer/1.0"
		options.Log = cmp.Or(options.Log, slog.New(slog.NewTextHandler(s, nil)))
		options.Dialer, _ = dial.New(dial.Options{Connect: s.accept}) // has nothing to refuse
		source, err := stratum.New(options)
		if err != nil {
			t.Fatal(err)
		}
		s.Client = source.(Client)
		s.Client.SetOffset(0)
		s.Run()
		scene(s)
	})
}

// Run starts the client, as Play does once, and again for a client that has ended.
func (s *Script) Run() {
	ctx, stop := context.WithCancel(s.Context())
	s.Stop = stop
	go func() { s.Ended <- s.Client.Run(ctx, s) }()
	synctest.Wait()
}

func (s *Script) accept(context.Context, string) (net.Conn, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	client, server := net.Pipe()
	s.Conn = server
	s.Connections++
	go func() {
		for lines := bufio.NewScanner(server); lines.Scan(); {
			s.Heard <- lines.Text()
		}
	}()
	return client, nil
}

func (s *Script) Job(job *work.Job) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Current, s.Idling = job, nil
	s.Jobs++
}

func (s *Script) Idle(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.Current, s.Idling = nil, reason
}

// Metrics implements work.Rig.
func (s *Script) Metrics() (work.Metrics, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.metrics, s.metrics.Kind != ""
}

// Measure sets what the rig has to report, which at first is nothing.
func (s *Script) Measure(metrics work.Metrics) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.metrics = metrics
}

// Write takes the log.
func (s *Script) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.Logged.Write(p)
}

func (s *Script) Say(lines ...string) {
	for _, line := range lines {
		_, _ = io.WriteString(s.Conn, line+"\n") // a hang-up is for wantEnd to find
	}
	synctest.Wait()
}

func (s *Script) HangUp() {
	_ = s.Conn.Close()
	synctest.Wait()
}

// Hear checks the client's next line, in which * stands for any text.
func (s *Script) Hear(want string) {
	s.Helper()
	synctest.Wait()
	if len(s.Heard) == 0 {
		s.Fatalf("heard nothing, want %s", want)
	}
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(want), `\*`, ".*") + "$"
	if got := <-s.Heard; !regexp.MustCompile(pattern).MatchString(got) {
		s.Fatalf("heard %s\nwant  %s", got, want)
	}
}

func (s *Script) HearNothing() {
	s.Helper()
	synctest.Wait()
	if len(s.Heard) > 0 {
		s.Fatalf("heard %s, want nothing", <-s.Heard)
	}
}

// Offer says the lines, and returns the job that they must lead to.
func (s *Script) Offer(lines ...string) *work.Job {
	s.Helper()
	before := s.Jobs
	if s.Say(lines...); s.Jobs == before || s.Current == nil {
		s.Fatalf("no job after %s\nidle: %v\nlog: %s", lines, s.Idling, s.Logged.String())
	}
	return s.Current
}

// Spoil says a line that must be logged with the phrase and change nothing.
func (s *Script) Spoil(line, phrase string) {
	s.Helper()
	job := s.Current
	s.Logged.Reset()
	s.Say(line)
	if s.Current != job || job.Live.Err() != nil || !strings.Contains(s.Logged.String(), phrase) {
		s.Errorf("after %.300s\nthe job is %+v and the log says %q; want the old job, and %q", line, s.Current, s.Logged.String(), phrase)
	}
}

func (s *Script) Submit(job *work.Job, hit pow.Hit) <-chan work.Verdict {
	verdict := make(chan work.Verdict, 1)
	go func() { verdict <- job.Submit(s.Context(), hit) }()
	synctest.Wait()
	return verdict
}

func (s *Script) WantOutcome(verdicts <-chan work.Verdict, want work.Outcome) work.Verdict {
	s.Helper()
	got := <-verdicts
	if got.Outcome != want {
		s.Errorf("got the verdict %+v, want %s", got, want)
	}
	return got
}

func (s *Script) WantRunning() {
	s.Helper()
	if synctest.Wait(); len(s.Ended) > 0 {
		s.Fatalf("the client ended: %v", <-s.Ended)
	}
}

// WantEnd checks the error that Run has returned, and that it left no live job.
func (s *Script) WantEnd(phrase string, settings bool) {
	s.Helper()
	if synctest.Wait(); len(s.Ended) == 0 {
		s.Fatalf("the client runs on, want an end with %q", phrase)
	}
	err := <-s.Ended
	if _, is := errors.AsType[work.SettingsError](err); err == nil || is != settings || !strings.Contains(err.Error(), phrase) {
		s.Errorf("ended with %v (settings error: %t), want %q (%t)", err, is, phrase, settings)
	}
	if s.Current != nil && s.Current.Live.Err() == nil {
		s.Error("a job outlives its connection")
	}
}

func Same[T comparable](s *Script, what string, got, want T) {
	s.Helper()
	if got != want {
		s.Errorf("%s is %+v, want %+v", what, got, want)
	}
}

// Edit replaces each old text, which must be there, with the new one after it.
func Edit(line string, pairs ...string) string {
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(line, pairs[i]) {
			panic("no " + pairs[i] + " in " + line)
		}
		line = strings.Replace(line, pairs[i], pairs[i+1], 1)
	}
	return line
}

// Solve returns the hit of a nonce, which must be a share.
func (s *Script) Solve(job *work.Job, nonce uint64) pow.Hit {
	s.Helper()
	digest, err := job.Puzzle.Digest(s.Context(), nonce)
	if err != nil || !digest.Meets(job.Target) {
		s.Fatalf("nonce %x has the digest %s (%v), above the target %s", nonce, digest, err, job.Target)
	}
	return pow.Hit{Nonce: nonce, Digest: digest}
}
