package btxnode

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/btxblock"
	"btxminer/internal/rules/pow"
	"btxminer/internal/testrig/nodetest"
)

func draftOf(r nodetest.Recording) (draft, error) {
	var template btxrpc.Template
	var challenge btxrpc.Challenge
	if err := cmp.Or(json.Unmarshal(r.Template, &template), json.Unmarshal(r.Challenge, &challenge), checkTemplate(template)); err != nil {
		return draft{}, err
	}
	rule, err := proofRule(template, challenge.Profile, nodetest.RecordedProductHeight)
	if err != nil {
		return draft{}, err
	}
	return newDraft(template, rule, r.Script, [8]byte(r.Extranonce))
}

func TestBlocksEqualTheAcceptedOnes(t *testing.T) {
	for _, name := range nodetest.RecordingNames() {
		r := nodetest.Recorded(t, name)
		d, err := draftOf(r)
		if err != nil {
			t.Fatal(err)
		}
		hit := pow.Hit{Nonce: uint64(r.Header.Nonce)}
		if hit.Digest, err = d.rule.Puzzle(d.block.Header).Digest(t.Context(), hit.Nonce); err != nil {
			t.Fatal(err)
		}
		if !bytes.Equal(d.rule.Seal(d.block, hit).Append(nil), r.Block) {
			t.Errorf("%s: the block differs from the one that the node accepted", name)
		}
	}
}

// edit replaces text in a recorded answer.
func edit(answer json.RawMessage, from, to string) json.RawMessage {
	return bytes.ReplaceAll(answer, []byte(from), []byte(to))
}

func TestUnusableWorkIsRefusedByName(t *testing.T) {
	const m31, episode = "v3-product-txs", "rc-toy"
	for _, c := range []struct{ recording, from, to, want string }{
		{episode, `"ENC-RC"`, `"ENC-BMX4C-LT"`, `proof of work "ENC-BMX4C-LT"`},
		{episode, `"rc_episode"`, `"x"`, "rc_episode"},
		{episode, `"n_ctx": 64`, `"n_ctx": 4000000000`, "n_ctx"},
		{episode, `"parent_median_time_past"`, `"x"`, "parent_median_time_past"},
		{m31, `"parent_median_time_past"`, `"x"`, "parent_median_time_past"},
		{m31, `"per_nonce_header_parent_mtp"`, `"per_moon"`, `seed rule "per_moon"`},
		{m31, `"pre_hash_epsilon_bits"`, `"x"`, "pre_hash_epsilon_bits"},
		{m31, `"!segwit"`, `"!mweb"`, `block rule "mweb"`},
		{m31, `"!segwit"`, `"!signet"`, "must be signed"},
		{m31, `"n": 64`, `"n": 65535`, "n = 65535"},
		{m31, `"n": 64`, `"n": 65600`, "65600"},
		{m31, `"b": 8`, `"b": 0`, "b = 0"},
		{m31, `"coinbasevalue"`, `"x"`, "no coinbasevalue"},
		{m31, `"coinbasevalue": `, `"coinbasevalue": -`, "coinbasevalue"},
		{m31, `"previousblockhash"`, `"x"`, "no previousblockhash"},
		{m31, `"curtime"`, `"x"`, "no curtime"},
		{m31, `"matmul"`, `"x"`, "is this a BTX node"},
		{m31, `"207fffff"`, `"ff7fffff"`, "past 2^256"},
		{m31, `"txid"`, `"x"`, "lacks its data or txid"},
		{m31, `"data": "02`, `"data": "0z`, "invalid byte"},
		{m31, `"sizelimit": 24000000`, `"sizelimit": 1000`, "over its own limit"},
	} {
		r := nodetest.Recorded(t, c.recording)
		r.Template, r.Challenge = edit(r.Template, c.from, c.to), edit(r.Challenge, c.from, c.to)
		if _, err := draftOf(r); !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("with %s for %s: got %v, want %q", c.to, c.from, err, c.want)
		}
	}
}

func TestEpisodeProfile2IsRefused(t *testing.T) {
	shape := btxrpc.Episode{Rounds: 8, DHead: 128, NQ: 512, NCtx: 786432, Layers: 24, DModel: 4096, DFF: 16384, BSeq: 87552, Leaf: 4096}
	if _, err := episodeShape(btxrpc.WorkProfile{Episode: &shape}); !strings.Contains(fmt.Sprint(err), "profile 2") {
		t.Error(err)
	}
}

func FuzzDraft(f *testing.F) {
	for _, name := range []string{"v1-transcript", "rc-toy"} {
		// Without the fields that are never read, mutations land on those that are.
		var template btxrpc.Template
		var challenge btxrpc.Challenge
		r := nodetest.Recorded(f, name)
		if err := cmp.Or(json.Unmarshal(r.Template, &template), json.Unmarshal(r.Challenge, &challenge)); err != nil {
			f.Fatal(err)
		}
		for i := range template.Transactions {
			template.Transactions[i].Data = []byte{1}
		}
		shortTemplate, _ := json.Marshal(template)
		shortChallenge, _ := json.Marshal(challenge)
		f.Add(shortTemplate, shortChallenge)
	}
	f.Fuzz(func(t *testing.T, template, challenge []byte) {
		d, err := draftOf(nodetest.Recording{Template: template, Challenge: challenge, Script: []byte("ours"), Extranonce: make([]byte, 8)})
		if err != nil {
			return
		}
		coinbase, err := btxblock.Block{Transactions: d.block.Transactions}.Coinbase()
		if height, _ := coinbase.Height(); err != nil || height != d.rule.Height || string(coinbase.Outputs[0].Script) != "ours" {
			t.Errorf("coinbase %+v, %v", coinbase, err)
		}
	})
}
