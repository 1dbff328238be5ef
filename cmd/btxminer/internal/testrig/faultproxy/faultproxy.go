// Package faultproxy is a loopback proxy for tests of line protocols. It drops
// connections and stalls, splits and garbles lines, as a seed dictates.
package faultproxy

import (
	"bufio"
	"context"
	"math/rand/v2"
	"net"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"btxminer/cmd/btxminer/internal/testrig/pooltest"
	"btxminer/internal/base/backoff"
	"btxminer/internal/dial"
)

// Options describe a proxy.
type Options struct {
	Target string // host:port
	// Listener and Connect, if set, take the place of loopback on either side.
	Listener net.Listener
	Connect  func(ctx context.Context, target string) (net.Conn, error)
	// Seed fixes what befalls the ith line in each direction of the nth connection.
	Seed     uint64
	Rate     float64 // the chance that a line meets a fault
	MaxStall time.Duration
}

// Counts are the faults so far.
type Counts struct{ Drops, Stalls, Splits, Garbles int }

// Total adds the counts up.
func (c Counts) Total() int { return c.Drops + c.Stalls + c.Splits + c.Garbles }

// A Proxy passes lines on unharmed until it is armed.
type Proxy struct {
	options  Options
	listener net.Listener
	armed    atomic.Bool

	mu     sync.Mutex
	counts Counts
}

// Start runs a proxy until the test ends.
func Start(t testing.TB, options Options) *Proxy {
	t.Helper()
	listener := options.Listener
	if listener == nil {
		listener = pooltest.Listen(t)
	}
	if options.Connect == nil {
		options.Connect = new(dial.Dialer).TCP
	}
	p := &Proxy{options: options, listener: listener}
	var running sync.WaitGroup
	running.Go(func() {
		for n := uint64(0); ; n++ {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() { p.relay(t.Context(), client, n) })
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		running.Wait()
	})
	return p
}

// Address is the host:port to connect to.
func (p *Proxy) Address() string { return p.listener.Addr().String() }

// Arm starts the faults.
func (p *Proxy) Arm() { p.armed.Store(true) }

// Counts returns the faults so far.
func (p *Proxy) Counts() Counts {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.counts
}

func (p *Proxy) count(counter *int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	*counter++
}

func (p *Proxy) relay(ctx context.Context, client net.Conn, n uint64) {
	defer client.Close()
	server, err := p.options.Connect(ctx, p.options.Target)
	if err != nil {
		return
	}
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	var pumps sync.WaitGroup
	for i, ends := range [][2]net.Conn{{client, server}, {server, client}} {
		pumps.Go(func() {
			defer hangUp()
			p.pump(ctx, ends[0], ends[1], rand.NewPCG(p.options.Seed, 2*n+uint64(i)))
		})
	}
	<-ctx.Done()
	_, _ = client.Close(), server.Close()
	pumps.Wait()
}

func (p *Proxy) pump(ctx context.Context, from, to net.Conn, seeds rand.Source) {
	for reader := bufio.NewReader(from); ; {
		line, err := reader.ReadBytes('\n')
		if err != nil {
			return
		}
		// A generator for each line keeps its fate apart from earlier lines' lengths.
		random := rand.New(rand.NewPCG(seeds.Uint64(), 0))
		if p.armed.Load() && random.Float64() < p.options.Rate {
			if line = p.harm(ctx, to, line, random); line == nil {
				return
			}
		}
		if _, err := to.Write(line); err != nil {
			return
		}
	}
}

// harm returns what is left to write of the line, or nil to hang up.
func (p *Proxy) harm(ctx context.Context, to net.Conn, line []byte, random *rand.Rand) []byte {
	switch kind, at := random.IntN(4), random.IntN(len(line)); kind {
	case 0:
		p.count(&p.counts.Drops)
		_, _ = to.Write(line[:at])
		return nil
	case 1:
		p.count(&p.counts.Stalls)
		// Cubing makes most stalls short and a few long.
		x := random.Float64()
		backoff.Sleep(ctx, time.Duration(x*x*x*float64(p.options.MaxStall)))
	case 2:
		p.count(&p.counts.Splits)
		_, _ = to.Write(line[:at]) // a failure shows at the next write
		backoff.Sleep(ctx, time.Millisecond)
		return line[at:]
	default:
		p.count(&p.counts.Garbles)
		line[at] ^= 1 << random.IntN(8)
	}
	return line
}
