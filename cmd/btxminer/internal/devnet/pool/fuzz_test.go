package pool

import (
	"bytes"
	"encoding/json"
	"net"
	"sync"
	"testing"
	"time"

	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/autolykos"
	"btxminer/internal/rules/pow/btx"
	"btxminer/internal/rules/pow/kheavyhash"
	"btxminer/internal/rules/pow/m31"
	"btxminer/internal/rules/work"
	"btxminer/internal/testrig/testenv"
)

// A strictConn fails the test if it is written anything but JSON.
type strictConn struct {
	net.Conn
	t *testing.T
}

func (strictConn) SetReadDeadline(time.Time) error  { return nil }
func (strictConn) SetWriteDeadline(time.Time) error { return nil }

func (c strictConn) Write(line []byte) (int, error) {
	if !json.Valid(line) {
		c.t.Errorf("the pool wrote %q", line)
	}
	return len(line), nil
}

func FuzzMiner(f *testing.F) {
	const authorise = `{"id":1,"method":"mining.subscribe"}` + "\n" + `{"id":"2","method":"mining.authorize","params":["u"]}` + "\n"
	for _, seed := range []string{
		authorise + `{"id":3,"method":"mining.submit","params":["u","1","00000000","00000000","0000000000000001"]}`,
		authorise + `{"id":3,"method":"mining.submit","params":["u","1","0000000000000001"]}`,
		authorise + `{"id":3,"method":"mining.submit","params":["u","1","000000000001","t","0000000000000001"]}`,
		authorise + `{"method":"mining.capability.ack","params":["devnet-pool/1",["matmul_nonce_seed_v2"],""]}`,
		`{"method":"login","params":{"address":"u"}}` + "\n" + `{"method":"submit","params":{"jobId":"1","nonce64":"1"}}`,
	} {
		f.Add([]byte(seed))
	}
	puzzles := []pow.Puzzle{
		m31.Puzzle{Candidate: btx.Candidate{Header: btx.Header{Dim: 2}, Seeds: btx.SeedsV3}, Rule: m31.Product, B: 1, R: 1},
		kheavyhash.Puzzle{PrePowHash: pow.Bytes32{1}},
		autolykos.New(pow.Bytes32{}, 1),
	}
	testenv.MinimiseBriefly(f)
	f.Fuzz(func(t *testing.T, lines []byte) {
		for i, puzzle := range puzzles {
			for _, variant := range []Variant{"", Capabilities} {
				p := New(Options{Dialect: []Dialect{BTX, Kaspa, Ergo}[i], Variant: variant})
				feed{p}.Job(&work.Job{Puzzle: puzzle, Live: t.Context()})
				var checks sync.WaitGroup
				m := newMiner(p, strictConn{t: t}, func() {}, &checks)
				for line := range bytes.Lines(lines) {
					m.handle(t.Context(), line)
				}
				checks.Wait()
			}
		}
	})
}
