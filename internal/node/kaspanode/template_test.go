package kaspanode

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"

	"btxminer/internal/rules/pow"
)

type vector struct {
	Name        string
	PrePowHash  pow.Bytes32 `json:"pre_pow_hash"`
	BlockHash   pow.Bytes32 `json:"block_hash"`
	Pow         pow.Number
	MeetsTarget bool `json:"meets_target"`
	Header      json.RawMessage
}

func vectors(t testing.TB) (all []vector) {
	raw, err := os.ReadFile("testdata/headers.json")
	if err == nil {
		err = json.Unmarshal(raw, &all)
	}
	if err != nil || len(all) == 0 {
		t.Fatal(err)
	}
	return all
}

// block wraps a header with what a later fork might add, and numbers past 2^53.
func (v vector) block() string {
	header := strings.Replace(string(v.Header), "{", `{"forked":18446744073709551615,`, 1)
	return `{"header":` + header + `,"transactions":[{"value":9007199254740993,"covenant":null}],"verboseData":null}`
}

func TestRealHeaders(t *testing.T) {
	for _, v := range vectors(t) {
		var h Header
		if err := json.Unmarshal(v.Header, &h); err != nil || h.Hash() != v.BlockHash || h.Puzzle().PrePowHash != v.PrePowHash {
			t.Fatalf("%s: hash %s, %v", v.Name, h.Hash(), err)
		}
		target, _ := pow.FromCompact(h.Bits)
		if digest, _ := h.Puzzle().Digest(t.Context(), h.Nonce); digest != v.Pow || digest.Meets(target) != v.MeetsTarget {
			t.Errorf("%s: digest %s for the target %s", v.Name, digest, target)
		}
	}
}

func TestMalformedTemplates(t *testing.T) {
	for _, c := range []struct{ from, to, want string }{
		{`"transactions"`, `"x"`, "lacks its header or transactions"},
		{`"pruningPoint"`, `"x"`, "no pruningPoint"},
		{`"parentsByLevel":[`, `"parentsByLevel":[],"x":[`, "no parents"},
		{`"parentsByLevel":[`, `"parentsByLevel":[` + strings.Repeat("[],", maxHeaderBytes/3), "its header takes"},
		{`"bits":`, `"bits":4286578687,"x":`, "past 2^256"},
		{`"blueWork":"`, `"blueWork":"00`, "blueWork"},
		{`"hashMerkleRoot":"`, `"hashMerkleRoot":"0`, "64 hex digits"},
	} {
		if _, err := parseTemplate([]byte(strings.Replace(vectors(t)[0].block(), c.from, c.to, 1))); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzTemplate(f *testing.F) {
	short, _ := json.Marshal(Header{Parents: [][]pow.Bytes32{{{1}}}, Bits: 0x207fffff})
	f.Add(vector{Header: short}.block(), uint64(1)<<63)
	f.Fuzz(func(t *testing.T, block string, nonce uint64) {
		before, err := parseTemplate([]byte(block))
		if err != nil {
			return
		}
		var sent struct{ Block struct{ Header object } }
		if err := json.Unmarshal(before.submission(nonce), &sent); err == nil && string(sent.Block.Header["nonce"]) != fmt.Sprint(nonce) {
			t.Errorf("nonce %d was sent as %s", nonce, sent.Block.Header["nonce"])
		} else if !json.Valid(before.submission(nonce)) {
			t.Error(err)
		}
	})
}
