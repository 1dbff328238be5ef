package nodetest

import (
	"embed"
	"encoding/json"
	"testing"

	"btxminer/internal/node/btxrpc"
	"btxminer/internal/rules/pow"
	"btxminer/internal/rules/pow/btx"
)

//go:embed testdata/*.json
var recordings embed.FS

// RecordedProductHeight is where the recorded chain takes up the product digest.
const RecordedProductHeight = 3

// A Recording holds what btxd v0.33.3 answered on regtest, and the block that
// it then accepted.
type Recording struct {
	ChainInfo  json.RawMessage `json:"getblockchaininfo"`
	Template   json.RawMessage `json:"getblocktemplate"`
	Challenge  json.RawMessage `json:"getmatmulchallenge"`
	Address    string          `json:"address"`
	Script     btxrpc.Bytes    `json:"script"`
	Extranonce btxrpc.Bytes    `json:"extranonce"`
	Block      btxrpc.Bytes    `json:"block"`
	BlockHash  btx.Hash        `json:"block_hash"`
	Header     struct {
		Seeds     btx.SeedRule `json:"seeds"`
		Height    uint32       `json:"height"`
		ParentMTP int64        `json:"parent_mtp"`
		Nonce     pow.Hex64    `json:"nonce"`
	} `json:"header"`
}

// RecordingNames lists the recordings, one for each rule.
func RecordingNames() []string {
	return []string{"v1-transcript", "v1-product", "v2-product", "v3-product-txs", "rc-toy"}
}

// Recorded returns one of RecordingNames.
func Recorded(t testing.TB, name string) (r Recording) {
	t.Helper()
	raw, err := recordings.ReadFile("testdata/block-" + name + ".json")
	if err == nil {
		err = json.Unmarshal(raw, &r)
	}
	if err != nil {
		t.Fatal(err)
	}
	return r
}
