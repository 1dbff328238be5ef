package main

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"btxminer/cmd/btxminer/internal/verify"
	"btxminer/internal/testrig/nodetest"
	"btxminer/internal/testrig/testenv"
)

// fed prepares a run whose standard input is the given text.
func fed(t *testing.T, input, args string) *process {
	t.Helper()
	p := command(t, strings.Fields(args)...)
	p.Stdin = strings.NewReader(input)
	return p
}

// says checks that the process has written a text, to either stream.
func (p *process) says(want string) *process {
	p.t.Helper()
	if got := p.stdout.String() + p.stderr.String(); !strings.Contains(got, want) {
		p.t.Errorf("%.200q: got %s, want %s", p.Args[1:], got, want)
	}
	return p
}

// scriptedNode serves the result that answer gives, and returns its URL.
func scriptedNode(t *testing.T, answer func(method, params string) string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			Method string
			Params json.RawMessage
		}
		if err := json.NewDecoder(r.Body).Decode(&call); err != nil {
			t.Error(err)
		}
		fmt.Fprintf(w, `{"result":%s,"error":null}`, answer(call.Method, string(call.Params)))
	}))
	t.Cleanup(server.Close)
	return server.URL
}

const recordedChain = " --product-height 3 --seeds-v2-height 5 --seeds-v3-height 7 --episode-height 130 --gate-bits 18 "

func TestVerifyTakesEveryRule(t *testing.T) {
	for _, name := range nodetest.RecordingNames() {
		r := nodetest.Recorded(t, name)
		args := fmt.Sprint("verify --json --network regtest", recordedChain, "--parent-mtp ", r.Header.ParentMTP)
		if got := results[verify.Report](fed(t, string(r.Block), args).finish(exitSuccess))[0]; !got.Valid || got.Hash != r.BlockHash {
			t.Errorf("%s: got %v", name, got)
		}
	}
}

func TestVerifySaysWhatIsWrong(t *testing.T) {
	header := "verify" + recordedChain + hex.EncodeToString(nodetest.Recorded(t, "rc-toy").Block[:182])
	placed := header + " --network regtest --height 130 --parent-mtp 1797848160"
	fed(t, "", header).finish(exitUsage).says("give --height")
	fed(t, "", header+" --height 130").finish(exitUsage).says("give --parent-mtp")
	fed(t, "", placed+" --network main").finish(exitFailure).says("FAILED dim")
	fed(t, "", placed+" --share-target "+strings.Repeat("0", 64)).finish(exitFailure).says("FAILED target")
	fed(t, "", placed+" --episode-shape 2,32,32,64,2,32,128,32,64").finish(exitFailure).says("FAILED digest")
	fed(t, "", placed+" --product ab.bin").finish(exitUsage).says("needs an M31 block")
	fed(t, strings.Repeat("a", 64), "verify").finish(exitUsage).says("give a BTX node")
}

func TestVerifyLooksUpABlockHash(t *testing.T) {
	r := nodetest.Recorded(t, "v3-product-txs")
	url := scriptedNode(t, func(method, params string) string {
		switch {
		case method == "getblockchaininfo":
			return string(r.ChainInfo)
		case method == "getblock":
			return fmt.Sprintf(`"%x"`, r.Block)
		case strings.Contains(params, r.BlockHash.String()):
			return fmt.Sprintf(`{"height":%d,"mediantime":1}`, r.Header.Height)
		}
		return fmt.Sprintf(`{"height":%d,"mediantime":%d}`, r.Header.Height-1, r.Header.ParentMTP)
	})
	args := "verify --product ab.bin -o " + url + recordedChain
	p := fed(t, "", args+r.BlockHash.String()).finish(exitSuccess).says("product v3 n=64, at height 111 of regtest")
	if product, err := os.ReadFile(filepath.Join(p.Dir, "ab.bin")); len(product) != 4*64*64 {
		t.Errorf("the product has %d bytes: %v", len(product), err)
	}
	fed(t, "", args+strings.Repeat("a", 64)).finish(exitFailure).says("in place of")
}

func TestVerifyAsksTheNodeWhereABlockBelongs(t *testing.T) {
	r := nodetest.Recorded(t, "v3-product-txs")
	url := scriptedNode(t, func(method, _ string) string {
		if method == "getblockchaininfo" {
			return string(r.ChainInfo)
		}
		return fmt.Sprintf(`{"height":%d,"mediantime":%d}`, r.Header.Height-1, r.Header.ParentMTP)
	})
	for _, input := range [][]byte{r.Block, r.Block[:182]} {
		fed(t, string(input), "verify -o "+url+recordedChain).finish(exitSuccess).says("at height 111 of regtest")
	}
	fed(t, string(r.Block), "verify --parent-mtp 1 -o "+url+recordedChain).finish(exitFailure).says("FAILED seeds")
	down := "verify -o http://" + testenv.FreeAddress(t) + recordedChain
	fed(t, string(r.Block), down).finish(exitFailure).says("connection to")
	fed(t, string(r.Block), fmt.Sprint(down, "--network regtest --parent-mtp ", r.Header.ParentMTP)).finish(exitSuccess).says("going by the flags")
}
