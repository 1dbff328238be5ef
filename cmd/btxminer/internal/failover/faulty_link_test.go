package failover_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"maps"
	"net"
	"strconv"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	devpool "btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/cmd/btxminer/internal/failover"
	"btxminer/cmd/btxminer/internal/testrig/faultproxy"
	"btxminer/cmd/btxminer/internal/testrig/memnet"
	"btxminer/cmd/btxminer/internal/testrig/pooltest"
	"btxminer/device"
	"btxminer/internal/dial"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
	"btxminer/internal/stats"
	"btxminer/scheduler"
	"btxminer/stratum"
)

type proof struct {
	puzzle pow.Puzzle
	nonce  uint64
}

// A ledger records a run at three places: the devices, the sources and the wire.
type ledger struct {
	t        *testing.T
	progress chan struct{} // has a value after each nonce

	mu               sync.Mutex
	searched         map[proof]int
	found, submitted map[proof]int
	claimed, written map[uint64]int // by nonce: the shares reported as sent, and those that were
	outcomes         map[work.Outcome]int
}

func (l *ledger) record(change func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	change()
}

func (l *ledger) accepted() (n int) {
	l.record(func() { n = l.outcomes[work.Accepted] })
	return n
}

// A recordingDevice mines with the reference. It is its own engine and lane.
type recordingDevice struct {
	*ledger
	index  int
	puzzle pow.Puzzle
}

func (d *recordingDevice) Info() device.Info            { return device.Info{Backend: "test", Index: d.index} }
func (d *recordingDevice) Open() (device.Engine, error) { return d, nil }
func (d *recordingDevice) Close() error                 { return nil }
func (d *recordingDevice) Batch() int                   { return 1 + d.index } // the scheduler interrupts the two kinds differently

func (d *recordingDevice) Load(_ context.Context, puzzle pow.Puzzle, _ device.LoadOptions) ([]device.Lane, error) {
	d.puzzle = puzzle
	return []device.Lane{d}, nil
}

func (d *recordingDevice) Search(ctx context.Context, span pow.Span, target pow.Number, found func(pow.Hit)) (uint64, error) {
	for i := range span.Count {
		time.Sleep(500 * time.Millisecond)
		p := proof{d.puzzle, span.First + i}
		digest, _ := p.puzzle.Digest(ctx, p.nonce)
		if ctx.Err() != nil {
			return i, ctx.Err()
		}
		d.record(func() { d.searched[p]++ })
		select {
		case d.progress <- struct{}{}:
		default:
		}
		if digest.Meets(target) {
			d.record(func() { d.found[p]++ })
			found(pow.Hit{Nonce: p.nonce, Digest: digest})
		}
	}
	return span.Count, nil
}

// watch returns the job with its verdicts recorded.
func (l *ledger) watch(job *work.Job) *work.Job {
	if job == nil {
		return nil
	}
	watched := *job
	watched.Submit = func(ctx context.Context, hit pow.Hit) work.Verdict {
		verdict := job.Submit(ctx, hit)
		if verdict.Outcome == work.Expired && job.Live.Err() == nil {
			l.t.Errorf("share %x of a live job was not sent: %s", hit.Nonce, verdict.Reason)
		}
		l.record(func() {
			l.submitted[proof{job.Puzzle, hit.Nonce}]++
			if l.outcomes[verdict.Outcome]++; verdict.Outcome != work.Expired {
				l.claimed[hit.Nonce]++
			}
		})
		return verdict
	}
	return &watched
}

// A tap records the shares that the client writes, before any fault meets them.
type tap struct {
	net.Conn
	*ledger
}

func (t tap) Write(line []byte) (int, error) {
	if n, err := t.Conn.Write(line); err != nil {
		return n, err
	}
	var (
		classic struct{ Params []json.RawMessage }
		login   struct {
			Method string
			Params struct{ Nonce64 string }
		}
	)
	_, _ = json.Unmarshal(line, &classic), json.Unmarshal(line, &login)
	digits, base := login.Params.Nonce64, 10
	if login.Method == "mining.submit" {
		digits, base = strings.Trim(string(classic.Params[len(classic.Params)-1]), `"`), 16
	}
	if nonce, err := strconv.ParseUint(digits, base, 64); err == nil {
		t.record(func() { t.written[nonce]++ })
	}
	return len(line), nil
}

// source returns a client whose deadlines the proxy's longer stalls outlast.
func (l *ledger) source(proxy *memnet.Listener, coin stratum.Coin) work.Source {
	dialer, _ := dial.New(dial.Options{Connect: func(ctx context.Context, address string) (net.Conn, error) {
		conn, err := proxy.Connect(ctx, address)
		return tap{conn, l}, err
	}})
	source, err := stratum.New(stratum.Options{URL: "pool.test:1", Coin: coin, User: "address.rig", Dialer: dialer, JobTimeout: faultStall * 2 / 3})
	if err != nil {
		l.t.Fatal(err)
	}
	return source
}

// mine runs the real scheduler and failover until the function that it returns is called.
func (l *ledger) mine(sources ...work.Source) (stop func()) {
	devices := []device.Device{&recordingDevice{ledger: l}, &recordingDevice{ledger: l, index: 1}}
	counts := stats.New("")
	s := scheduler.New(scheduler.Options{
		Devices: devices, Stats: counts,
		Prove: func(context.Context, device.Engine, pow.Puzzle, func(device.Progress)) error { return nil },
	})
	start := func(run func(context.Context) error) (stop func()) {
		ctx, cancel := context.WithCancel(l.t.Context())
		done := make(chan error)
		go func() { done <- run(ctx) }()
		return func() {
			if cancel(); <-done != nil {
				l.t.Error("the miner gave up")
			}
		}
	}
	stopDevices := start(s.Run)
	stopSources := start(func(ctx context.Context) error {
		return failover.New(failover.Options{
			Sources: sources, Stats: counts, Log: slog.New(slog.DiscardHandler),
			Mine: func(job *work.Job) { s.Mine(l.watch(job)) },
		}).Run(ctx)
	})
	return func() { stopSources(); stopDevices() }
}

const faultStall = time.Minute

func TestSharesSurviveAFaultyLink(t *testing.T) {
	faults := 100 // for each dialect
	if testing.Short() {
		faults = 25
	}
	for seed, test := range []struct {
		coin    stratum.Coin
		kind    pow.Kind
		variant devpool.Variant
	}{{stratum.BTX, pow.Episode, ""}, {stratum.BTX, pow.Episode, devpool.LoginOnly}, {stratum.Kaspa, pow.KHeavyHash, ""}, {stratum.Ergo, pow.Autolykos, ""}} {
		t.Run(fmt.Sprint(test.coin, " ", test.variant), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) { // which fails if a goroutine is left
				chain, listener, front := pooltest.NewChain(1e30), memnet.Listen(), memnet.Listen()
				p := pooltest.Start(t, listener, devpool.Options{Upstream: chain, ShareInterval: time.Second, Dialect: pooltest.Dialects[test.coin], Variant: test.variant})
				proxy := faultproxy.Start(t, faultproxy.Options{Listener: front, Connect: listener.Connect, Seed: uint64(seed), Rate: 0.1, MaxStall: faultStall})
				l := &ledger{
					t: t, progress: make(chan struct{}, 1), searched: map[proof]int{}, found: map[proof]int{}, submitted: map[proof]int{},
					claimed: map[uint64]int{}, written: map[uint64]int{}, outcomes: map[work.Outcome]int{},
				}
				stop := l.mine(l.source(front, test.coin), l.source(front, test.coin))
				// No flipped bit turns one of these heights into the next.
				for height := uint32(100); proxy.Counts().Total() < faults || l.accepted() < faults/5; height += 11 {
					chain.Move(pooltest.Puzzle(test.kind, height))
					for range 50 {
						<-l.progress
					}
					if l.accepted() > 0 { // before that, a garbled user is a wrong setting
						proxy.Arm()
					}
				}
				stop()
				l.audit(p.Stats())
				t.Logf("faults %+v, %d nonces, shares %v", proxy.Counts(), len(l.searched), l.outcomes)
			})
		})
	}
}

func (l *ledger) audit(atPool devpool.Stats) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for p, times := range l.searched {
		if times > 1 {
			l.t.Errorf("nonce %x was searched %d times for one header", p.nonce, times)
		}
	}
	if !maps.Equal(l.found, l.submitted) {
		l.t.Errorf("%d shares were found and %d submitted, or some of them twice", len(l.found), len(l.submitted))
	}
	if !maps.Equal(l.claimed, l.written) {
		l.t.Errorf("%d nonces were reported as sent and %d written, or some of them twice", len(l.claimed), len(l.written))
	}
	if accepted := uint64(l.outcomes[work.Accepted]); accepted > atPool.Accepted {
		l.t.Errorf("the miner counts %d accepted shares and the pool %d", accepted, atPool.Accepted)
	}
}
