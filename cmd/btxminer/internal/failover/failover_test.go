package failover

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/internal/hardware"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
)

// A script is a source that fails, idles or gives a job as it is told.
type script struct {
	name string

	mu        sync.Mutex
	problem   error
	idle      bool
	lasts     time.Duration // of a connection; zero is for ever
	parting   error         // ends it
	outcome   work.Outcome  // of every share
	latency   time.Duration
	solo      bool
	feed      work.Feed
	changed   chan struct{}
	tries     []time.Time
	connected bool
}

func newScript(name string, problem error) *script {
	return &script{name: name, problem: problem, parting: errors.New("dropped"), outcome: work.Accepted, changed: make(chan struct{}, 1)}
}

func (s *script) Name() string { return s.name }

func (s *script) set(change func()) {
	s.mu.Lock()
	defer s.mu.Unlock()
	change()
}

func (s *script) become(problem error, idle bool) {
	s.set(func() { s.problem, s.idle = problem, idle })
	select {
	case s.changed <- struct{}{}:
	default:
	}
}

func (s *script) Run(ctx context.Context, feed work.Feed) error {
	s.set(func() { s.tries, s.connected, s.feed = append(s.tries, time.Now()), true, feed })
	defer s.set(func() { s.connected = false })
	var timeout <-chan time.Time
	if s.lasts > 0 {
		timeout = time.After(s.lasts)
	}
	for {
		var problem error
		var idle bool
		if s.set(func() { problem, idle = s.problem, s.idle }); idle {
			feed.Idle(problem)
		} else if problem != nil {
			return problem
		} else {
			feed.Job(&work.Job{ID: s.name, Puzzle: kheavyhash.Puzzle{}, Solo: s.solo, Live: ctx, Submit: s.submit})
		}
		select {
		case <-s.changed:
		case <-timeout:
			return s.parting
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

func (s *script) submit(context.Context, pow.Hit) (verdict work.Verdict) {
	time.Sleep(s.latency)
	s.set(func() { verdict.Outcome = s.outcome })
	return verdict
}

type watcher struct {
	*Failover
	stats  *stats.Stats
	mu     sync.Mutex
	mining string
	job    *work.Job
	hit    pow.Hit // what is submitted
	log    strings.Builder
	ended  chan error
}

func watch(t *testing.T, sources ...work.Source) *watcher {
	w := &watcher{ended: make(chan error, 1), stats: stats.New("", hardware.Info{Backend: "cuda"})}
	mine := func(job *work.Job) {
		w.mu.Lock()
		defer w.mu.Unlock()
		if w.mining, w.job = "", job; job != nil {
			w.mining = job.ID
		}
	}
	w.Failover = New(Options{Sources: sources, Mine: mine, Metrics: w.stats.Metrics, Stats: w.stats, Log: slog.New(slog.NewTextHandler(&w.log, nil))})
	go func() { w.ended <- w.Run(t.Context()) }()
	return w
}

func (w *watcher) after(d time.Duration) string {
	time.Sleep(d)
	synctest.Wait()
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.mining
}

func TestFailoverAndReturn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		down := errors.New("refused")
		a, b, c := newScript("a", nil), newScript("b", down), newScript("c", nil)
		w := watch(t, a, b, c)
		expect := func(wait time.Duration, want string) {
			t.Helper()
			if got := w.after(wait); got != want {
				t.Fatalf("mining %q, want %q", got, want)
			}
		}
		if expect(time.Hour, "a"); len(b.tries)+len(c.tries) > 0 {
			t.Error("a backup was contacted without need")
		}
		a.become(down, false)
		expect(0, "c")
		c.become(down, false)
		expect(time.Hour, "")
		b.become(nil, false)
		expect(maxDelay, "b")
		a.become(nil, false)
		if expect(maxDelay+lingering, "a"); b.connected {
			t.Error("the backup stays connected")
		}
		a.become(errors.New("an unknown rule"), true)
		expect(0, "b")
		a.become(nil, false)
		if expect(0, "a"); !b.connected {
			t.Error("the backup was dropped with its shares under way")
		}
	})
}

func gaps(times []time.Time) (between []time.Duration) {
	for i := 1; i < len(times); i++ {
		between = append(between, times[i].Sub(times[i-1]))
	}
	return between
}

func TestBackoffIsCappedEndlessAndQuiet(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newScript("a", errors.New("refused"))
		w := watch(t, a)
		w.after(9 * time.Minute)
		for i := 1; i < len(a.tries); i++ {
			if gap, want := a.tries[i].Sub(a.tries[i-1]), min(time.Second<<i/2, maxDelay); gap > want || gap < want*3/4 {
				t.Errorf("wait %d was %s, want about %s", i, gap, want)
			}
		}
		if gaps := gaps(a.tries[7:]); slices.Max(gaps)-slices.Min(gaps) < time.Second {
			t.Errorf("a fleet would retry in step: %v", gaps)
		}
		if len(a.tries) < 20 || strings.Count(w.log.String(), "refused") != 1 {
			t.Errorf("%d tries, and the log:\n%s", len(a.tries), w.log.String())
		}
	})
}

func TestASourceThatKeepsRelapsingCostsLittle(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newScript("a", nil)
		a.lasts = 10 * time.Second
		w, onBackup := watch(t, a, newScript("b", nil)), 0
		for range 3600 {
			if w.after(time.Second) == "b" {
				onBackup++
			}
		}
		if onBackup < 3300 {
			t.Errorf("only %d s of an hour on the sound source", onBackup)
		}
	})
}

func TestWrongSettingsEndOnlyARunThatNeverWorked(t *testing.T) {
	wrong := work.SettingsError{Err: errors.New("wrong password")}
	synctest.Test(t, func(t *testing.T) {
		if err := <-watch(t, newScript("a", wrong), newScript("b", wrong)).ended; !errors.Is(err, wrong.Err) {
			t.Errorf("got %v", err)
		}
		mixed, a := watch(t, newScript("a", wrong), newScript("b", errors.New("refused"))), newScript("a", nil)
		later := watch(t, a)
		later.after(time.Second)
		a.become(wrong, false)
		if later.after(time.Hour); len(mixed.ended)+len(later.ended) > 0 {
			t.Error("gave up on a source that may come back")
		}
	})
}

func TestOnlyUselessConnectionsLengthenThePause(t *testing.T) {
	for name, c := range map[string]struct {
		lasts, least, most time.Duration // of a connection, and from its start to the next
		outcome            work.Outcome  // of a share every 10 ms
		parting            error
	}{
		"accepted shares":      {2 * time.Second, 2 * time.Second, 2 * time.Second, work.Accepted, io.EOF},
		"work, and no share":   {2 * time.Second, 2 * time.Second, 2 * time.Second, work.Expired, io.EOF},
		"one accepted share":   {15 * time.Millisecond, time.Second / 2, time.Second / 2, work.Accepted, io.EOF},
		"a share and a recall": {15 * time.Millisecond, time.Second / 2, time.Second / 2, work.Accepted, work.Recall{}},
		"a job and no more":    {15 * time.Millisecond, 22 * time.Second, 31 * time.Second, work.Expired, io.EOF},
		"endless recalls":      {15 * time.Millisecond, 22 * time.Second, 31 * time.Second, work.Expired, work.Recall{}},
		"a forgotten login":    {2 * time.Second, 24 * time.Second, 32 * time.Second, work.Expired, work.ErrNoCredit},
	} {
		synctest.Test(t, func(t *testing.T) {
			a := newScript("a", nil)
			a.lasts, a.outcome, a.parting = c.lasts, c.outcome, c.parting
			w := watch(t, a)
			for tries := 0; tries < 10; a.set(func() { tries = len(a.tries) }) {
				w.mine(1, 10*time.Millisecond)
			}
			if gaps := gaps(a.tries[7:]); slices.Min(gaps) < c.least || slices.Max(gaps) > c.most {
				t.Errorf("%s: connections came %v apart", name, gaps)
			}
		})
	}
}

func TestAPoolThatForgetsTheLoginIsReconnectedAtOnceAndThenLeft(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a := newScript("a", nil)
		a.lasts, a.parting = time.Second, work.ErrNoCredit
		if w := watch(t, a, newScript("b", nil)); w.after(time.Second) != "a" || len(a.tries) != 2 || w.after(time.Minute) != "b" || len(a.tries) != 2 {
			t.Errorf("mining %q after connections at %v", w.mining, a.tries)
		}
	})
}

func TestANewListDisturbsOnlyWhatItChanges(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b, c := newScript("a", nil), newScript("b", errors.New("down")), newScript("c", nil)
		w := watch(t, a)
		w.after(0)
		job := w.job
		for _, step := range []struct {
			list   []work.Source
			backup bool
		}{{[]work.Source{a, c}, false}, {[]work.Source{b, a}, true}, {[]work.Source{a}, false}} {
			w.SetSources(step.list)
			if w.after(time.Minute); w.job != job || job.Live.Err() != nil || w.stats.Snapshot().Source.Backup != step.backup || len(c.tries) > 0 {
				t.Errorf("%+v: mining %q, %+v", step, w.mining, w.stats.Snapshot().Source)
			}
		}
		tries := len(b.tries)
		if w.SetSources([]work.Source{c}); w.after(time.Second) != "c" || w.job.Connection == job.Connection {
			t.Errorf("mining %+v", w.job)
		}
		if w.SetSources([]work.Source{a}); w.after(time.Hour) != "a" || len(a.tries) != 1 || len(b.tries) != tries || c.connected {
			t.Errorf("a was connected %d times, b %d more, and c is connected: %v", len(a.tries), len(b.tries)-tries, c.connected)
		}
	})
}
