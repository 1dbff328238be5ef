// Package pool is a stratum pool for trying a miner on one machine. It takes
// jobs from any source, gives each miner a nonce range of its own, checks every
// share and passes blocks upstream. It pays nobody.
//
// It shares no message code with package stratum, so that each checks the other.
package pool

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"net"
	"runtime"
	"sync"
	"time"

	"btxminer/internal/base/recent"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/work"
)

const (
	maxMiners     = 1024
	upstreamRetry = time.Second
)

// A Variant makes the pool behave as one kind of real server does.
type Variant string

// The variants. Each applies to one coin and leaves the others as they are.
const (
	LoginOnly    Variant = "login"        // BTX: refuse the classic dialect
	Capabilities Variant = "capabilities" // BTX: hold jobs until the capability exchange
	LongJobs     Variant = "long-jobs"    // Kaspa: send jobs as 80 hex digits
	Multiplier   Variant = "multiplier"   // Ergo: send the block's target and a factor
)

// Options describe a pool.
type Options struct {
	// Upstream gives the jobs, which must allow any nonce.
	Upstream work.Source
	Dialect  Dialect // nil is BTX
	// ShareInterval is the time between one miner's shares that the difficulty
	// aims at. Zero means 2 s, which leaves time to check them at n = 512.
	ShareInterval time.Duration
	Digest        pow.DigestFunc // checks a share; nil is the plain reference
	Variant       Variant
	Log           *slog.Logger // nil is silent
}

// Stats count over all miners.
type Stats struct {
	Miners    int    `json:"miners"` // connected
	Accepted  uint64 `json:"accepted"`
	Stale     uint64 `json:"stale"`
	Duplicate uint64 `json:"duplicate"`
	Invalid   uint64 `json:"invalid"`
	Refused   uint64 `json:"refused"`
	Blocks    uint64 `json:"blocks"` // accepted upstream
}

// A Pool serves one listener.
type Pool struct {
	options  Options
	checkers chan struct{} // bounds the digests under way
	ready    chan struct{} // closed at the first job

	mu         sync.Mutex
	job        *work.Job
	miners     map[uint16]*Miner // by the prefix of their nonces
	lastPrefix uint16
	seen       recent.Set[proof]
	stats      Stats
}

// New returns a pool that is not yet serving.
func New(options Options) *Pool {
	options.ShareInterval = cmp.Or(max(options.ShareInterval, 0), 2*time.Second)
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	options.Dialect = cmp.Or(options.Dialect, BTX)
	if options.Digest == nil {
		options.Digest = pow.Reference
	}
	return &Pool{
		options:  options,
		checkers: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2)),
		ready:    make(chan struct{}),
		miners:   map[uint16]*Miner{},
		seen:     recent.Set[proof]{Size: 1 << 15},
	}
}

// Stats returns the counts so far.
func (p *Pool) Stats() Stats {
	p.mu.Lock()
	defer p.mu.Unlock()
	stats := p.stats
	stats.Miners = len(p.miners)
	return stats
}

// Serve takes miners, over plain lines or WebSocket, until ctx ends, which is
// no error. It closes the listener and returns when its goroutines have ended.
func (p *Pool) Serve(ctx context.Context, listener net.Listener) error {
	serving, stop := context.WithCancelCause(ctx)
	var tasks sync.WaitGroup
	tasks.Go(func() { stop(p.follow(serving)) })
	tasks.Go(func() {
		<-serving.Done()
		_ = listener.Close()
	})
	for serving.Err() == nil {
		if conn, err := listener.Accept(); err != nil {
			stop(err)
		} else {
			tasks.Go(func() { p.host(serving, conn) })
		}
	}
	tasks.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(serving)
}

// follow keeps the upstream running for as long as retrying can help.
func (p *Pool) follow(ctx context.Context) error {
	for {
		err := p.options.Upstream.Run(ctx, feed{p})
		if _, hopeless := errors.AsType[work.SettingsError](err); hopeless || ctx.Err() != nil {
			return err
		}
		p.options.Log.Warn("the pool lost its upstream", "error", err)
		select {
		case <-time.After(upstreamRetry):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

type feed struct{ *Pool }

func (f feed) Job(job *work.Job) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.job == nil {
		close(f.ready)
	}
	f.job = job
	for _, m := range f.miners {
		select {
		case m.newJob <- struct{}{}:
		default:
		}
	}
}

func (f feed) Idle(reason error) { f.options.Log.Warn("the pool has no work", "reason", reason) }

func (p *Pool) currentJob() *work.Job {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.job
}

// join gives a miner the next prefix that is free, unless the pool is full.
func (p *Pool) join(m *Miner) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	if len(p.miners) >= maxMiners {
		return false
	}
	for p.lastPrefix++; p.miners[p.lastPrefix] != nil; {
		p.lastPrefix++
	}
	m.prefix, p.miners[p.lastPrefix] = p.lastPrefix, m
	return true
}

func (p *Pool) part(m *Miner) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.miners, m.prefix)
}
