package kaspanode

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"strconv"

	"btxminer/internal/rules/pow"
)

// maxHeaderBytes is over the JSON of 255 levels of parents.
const maxHeaderBytes = 1 << 20

// An object keeps JSON as it came: forks add fields, and a block that has lost
// one is invalid.
type object map[string]json.RawMessage

// A template is a block that lacks only its nonce.
type template struct {
	header           Header
	target           pow.Number
	block, rawHeader object
}

func parseTemplate(raw json.RawMessage) (t template, err error) {
	if err := json.Unmarshal(raw, &t.block); err != nil {
		return t, err
	}
	header := t.block["header"]
	switch {
	case header == nil || t.block["transactions"] == nil:
		return t, errors.New("it lacks its header or transactions")
	case len(header) > maxHeaderBytes:
		return t, fmt.Errorf("its header takes %d bytes", len(header))
	}
	if err := json.Unmarshal(header, &t.header); err != nil {
		return t, err
	}
	_ = json.Unmarshal(header, &t.rawHeader) // it has just parsed as an object
	for _, field := range []string{
		"version", "parentsByLevel", "hashMerkleRoot", "acceptedIdMerkleRoot", "utxoCommitment",
		"timestamp", "bits", "daaScore", "blueWork", "blueScore", "pruningPoint",
	} {
		if value := t.rawHeader[field]; value == nil || string(value) == "null" {
			return t, fmt.Errorf("its header has no %s", field)
		}
	}
	if len(t.header.Parents) == 0 || len(t.header.Parents[0]) == 0 {
		return t, errors.New("its header has no parents")
	}
	t.target, err = pow.FromCompact(t.header.Bits)
	return t, err
}

// submission returns the parameters of submitBlock: the template with only its
// nonce changed.
func (t template) submission(nonce uint64) json.RawMessage {
	header, block := maps.Clone(t.rawHeader), maps.Clone(t.block)
	header["nonce"] = strconv.AppendUint(nil, nonce, 10)
	block["header"], _ = json.Marshal(header) // all of it was parsed as JSON
	params, _ := json.Marshal(struct {
		Block             object `json:"block"`
		AllowNonDAABlocks bool   `json:"allowNonDaaBlocks"`
	}{Block: block})
	return params
}
