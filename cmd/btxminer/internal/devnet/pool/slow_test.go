package pool_test

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"btxminer/cmd/btxminer/internal/devnet/pool"
	"btxminer/cmd/btxminer/internal/testrig/pooltest"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/episode"
)

// pipes is a listener whose connections live on the test's clock.
type pipes chan net.Conn

func (p pipes) Accept() (net.Conn, error) {
	if conn, open := <-p; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p pipes) Close() error { close(p); return nil }
func (pipes) Addr() net.Addr { return nil }

func TestASlowCardsFirstEpisodeOutlastsASlowCheck(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		chain, listener := pooltest.NewChain(1), make(pipes)
		pooltest.Start(t, listener, pool.Options{Upstream: chain, ShareInterval: 4 * time.Minute,
			Digest: func(context.Context, pow.Puzzle, uint64) (pow.Number, error) {
				time.Sleep(time.Hour)
				return pow.Max(), nil
			}})
		chain.Move(episode.Puzzle{Candidate: pooltest.Candidate(1), Shape: episode.Mainnet()})
		conn, theirs := net.Pipe()
		listener <- theirs
		lines := bufio.NewScanner(conn)
		ask := func(request, until string) {
			t.Helper()
			_, _ = fmt.Fprintln(conn, request)
			for last := time.Now(); lines.Scan() && !strings.Contains(lines.Text(), until); last = time.Now() {
				if time.Since(last) > 30*time.Second {
					t.Fatalf("the pool was silent for %v", time.Since(last))
				}
			}
		}
		ask(`{"id":1,"method":"mining.authorize","params":["me"]}`, `"params":["400",`) // over three hours later
		ask(`{"id":2,"method":"mining.submit","params":["me","1","00000000","6a8374c0","0001000000000000"]}`, `"id":2`)
		if !strings.Contains(lines.Text(), `"result":true`) {
			t.Fatalf("the answer is %s", lines.Text())
		}
		if block := <-chain.Blocks; block.Nonce != 1<<48 {
			t.Errorf("the chain got %+v", block)
		}
	})
}
