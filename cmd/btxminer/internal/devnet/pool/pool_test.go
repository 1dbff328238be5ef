package pool_test

import (
	"bufio"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"fmt"
	"net"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/cmd/btxminer/internal/testrig/pooltest"
	"btxminer/internal/dial"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/work"
	"btxminer/stratum"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// latest is a feed that holds the newest job.
type latest chan *work.Job

func (l latest) Job(job *work.Job) {
	select {
	case <-l:
	default:
	}
	l <- job
}

func (latest) Idle(error) {}

// connect runs the real client until the test ends, and returns a function that
// waits for a job with a given puzzle and a share in at most 8 tries.
func connect(t *testing.T, options stratum.Options) func(pow.Puzzle) *work.Job {
	options.User = "address.rig"
	source, err := stratum.New(options)
	if err != nil {
		t.Fatal(err)
	}
	feed := make(latest, 1)
	running, fail := context.WithCancelCause(context.Background())
	go func() { fail(source.Run(t.Context(), feed)) }()
	t.Cleanup(func() { <-running.Done() })
	return func(puzzle pow.Puzzle) *work.Job {
		for {
			select {
			case job := <-feed:
				if job.Puzzle == puzzle && job.Target.Tries() <= 8 {
					return job
				}
			case <-running.Done():
				t.Fatal(context.Cause(running))
			}
		}
	}
}

func solve(t *testing.T, job *work.Job) pow.Hit {
	for nonce := job.Nonces.Start; ; nonce++ {
		if gated, ok := job.Puzzle.(pow.TwoStage); ok && !gated.Admits(nonce) {
			continue
		}
		if digest, _ := job.Puzzle.Digest(t.Context(), nonce); digest.Meets(job.Target) {
			return pow.Hit{Nonce: nonce, Digest: digest}
		}
	}
}

// mine has the client land one share, which must reach the chain as a block.
func mine(t *testing.T, chain *pooltest.Chain, job *work.Job) {
	t.Helper()
	hit := solve(t, job)
	if verdict := job.Submit(t.Context(), hit); verdict.Outcome != work.Accepted {
		t.Fatalf("%s: %+v", job.Puzzle, verdict)
	}
	if block := <-chain.Blocks; block != hit {
		t.Errorf("the chain got %+v, want %+v", block, hit)
	}
}

func m31Puzzle(n uint32) m31.Puzzle {
	return m31.Puzzle{Candidate: pooltest.Candidate(n), Rule: m31.Product, B: 4, R: 2, GateBits: 14}
}

func TestEveryDialectCarriesEveryPuzzle(t *testing.T) {
	given := m31Puzzle(1)
	given.Rule, given.Seeds, given.ParentMTP = m31.Transcript, btx.SeedsGiven, 0
	given.Header.SeedA, given.Header.SeedB = btx.Hash{2}, btx.Hash{3}
	acrossTheFork := []pow.Puzzle{given, m31Puzzle(2), pooltest.Puzzle(pow.Episode, 3)}
	for coin, test := range map[stratum.Coin]struct {
		variants []pool.Variant
		puzzles  []pow.Puzzle
	}{
		stratum.BTX:   {[]pool.Variant{"", pool.LoginOnly, pool.Capabilities}, acrossTheFork},
		stratum.Kaspa: {[]pool.Variant{"", pool.LongJobs}, []pow.Puzzle{pooltest.Puzzle(pow.KHeavyHash, 1), pooltest.Puzzle(pow.KHeavyHash, 2)}},
		stratum.Ergo:  {[]pool.Variant{"", pool.Multiplier}, []pow.Puzzle{pooltest.Puzzle(pow.Autolykos, 1), pooltest.Puzzle(pow.Autolykos, 2)}},
	} {
		for _, variant := range test.variants {
			t.Run(fmt.Sprint(coin, " ", variant), func(t *testing.T) {
				chain, listener := pooltest.NewChain(1), pooltest.Listen(t)
				p := pooltest.Start(t, listener, pool.Options{Upstream: chain, ShareInterval: time.Microsecond, Dialect: pooltest.Dialects[coin], Variant: variant})
				await := connect(t, stratum.Options{URL: listener.Addr().String(), Coin: coin, MultiplyDifficulty: variant == pool.Multiplier})
				for _, puzzle := range test.puzzles {
					chain.Move(puzzle)
					mine(t, chain, await(puzzle))
				}
				if stats := p.Stats(); stats.Miners != 1 || stats.Accepted != uint64(len(test.puzzles)) {
					t.Errorf("the pool counts %+v", stats)
				}
			})
		}
	}
}

func TestEveryTransportAndEachMinerItsOwnNonces(t *testing.T) {
	certified := httptest.NewTLSServer(nil)
	certified.Close()
	dialer, err := dial.New(dial.Options{TLSFingerprint: fmt.Sprintf("%x", sha256.Sum256(certified.Certificate().Raw))})
	if err != nil {
		t.Fatal(err)
	}
	secure := tls.NewListener(pooltest.Listen(t), &tls.Config{Certificates: certified.TLS.Certificates})
	for listener, schemes := range map[net.Listener][]string{pooltest.Listen(t): {"tcp", "ws"}, secure: {"ssl", "wss"}} {
		chain, puzzle := pooltest.NewChain(1), pooltest.Puzzle(pow.KHeavyHash, 1)
		pooltest.Start(t, listener, pool.Options{Upstream: chain, ShareInterval: time.Microsecond, Dialect: pool.Kaspa})
		chain.Move(puzzle)
		var taken work.Nonces
		for _, scheme := range schemes {
			job := connect(t, stratum.Options{URL: fmt.Sprint("stratum+", scheme, "://", listener.Addr()), Coin: stratum.Kaspa, Dialer: dialer})(puzzle)
			mine(t, chain, job)
			if job.Nonces.First <= taken.Last {
				t.Errorf("the nonces %+v do not follow %+v", job.Nonces, taken)
			}
			taken = job.Nonces
		}
	}
}

func TestBadSharesAreToldApart(t *testing.T) {
	chain, listener, puzzle := pooltest.NewChain(1e30), pooltest.Listen(t), m31Puzzle(1)
	p := pooltest.Start(t, listener, pool.Options{Upstream: chain, ShareInterval: time.Hour})
	chain.Move(puzzle)
	conn, err := net.Dial("tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	lines := bufio.NewScanner(conn)
	ask := func(method, params, want string) {
		t.Helper()
		_, _ = fmt.Fprintf(conn, `{"id":5,"method":%q,"params":%s}`+"\n", method, params)
		for lines.Scan() && !strings.HasPrefix(lines.Text(), `{"id":5,`) {
		}
		if !strings.Contains(lines.Text(), want) {
			t.Errorf("%s %s is answered %s, want %s", method, params, lines.Text(), want)
		}
	}
	submit := func(user, job, time string, nonce uint64, want string) {
		t.Helper()
		ask("mining.submit", fmt.Sprintf(`[%q,%q,"00000000",%q,"%016x"]`, user, job, time, nonce), want)
	}
	admitted, barred := uint64(1<<48), uint64(1<<48)
	for !puzzle.Admits(admitted) {
		admitted++
	}
	for puzzle.Admits(barred) {
		barred++
	}
	const now = "6a8374c0"
	submit("", "1", now, admitted, "[24,")
	ask("mining.authorize", `[]`, "[24,")
	ask("mining.authorize", `["me","x"]`, "true")
	ask("mining.submit", `{}`, "malformed")
	ask("mining.dance", `[]`, "unknown method")
	submit("you", "1", now, admitted, "[24,")
	submit("me", "1", now, 1, "outside the assigned range")
	submit("me", "1", "6a8374c1", admitted, "time differs")
	submit("me", "0", now, admitted, "[21,")
	submit("me", "1", now, barred, "fails the gate")
	submit("me", "1", now, admitted, "above target")
	submit("me", "1", now, admitted, "[22,")
	chain.Move(m31Puzzle(2))
	submit("me", "1", now, admitted+1000, "[21,")
	if got, want := p.Stats(), (pool.Stats{Miners: 1, Stale: 2, Duplicate: 1, Invalid: 2, Refused: 5}); got != want {
		t.Errorf("the pool counts %+v, want %+v", got, want)
	}
}
